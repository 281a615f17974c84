// Protection's state and countdown, and the NUT clients that are logged in.

import { h } from "./dom.js";
import { icon, label, lines, opener, value } from "./parts.js";
import { entityName, word } from "./words.js";

const LOOKS = {
  off: { tone: "idle", icon: "shield-off-outline" },
  ready: { tone: "good", icon: "shield-check" },
  limited: { tone: "warning", icon: "shield-half-full" },
  not_ready: { tone: "critical", icon: "shield-alert" },
  watching: { tone: "warning", icon: "shield-sync" },
  stopping: { tone: "critical", icon: "shield-alert" },
};

/** Whether the UPS's countdown is still being renewed, so that its end would mislead. */
const isHeld = (ups) => Boolean(ups.sensor("shutdown_at")?.attributes.held);

/** Return what is being counted down to, if anything. */
export function countdown(ups) {
  const state = ups.sensor("shutdown_at");
  const stopping = ups.is("protection", "stopping");
  const time = Date.parse(stopping ? state?.attributes.output_off_at : ups.known(state));
  if (Number.isNaN(time) || isHeld(ups)) {
    return undefined;
  }
  // Unless protection is watching, the shutdown becomes due but nothing starts it.
  const watching = ups.is("protection", "watching");
  return { state, time, key: stopping ? "output_off_in" : watching ? "shutdown_in" : "due_in" };
}

function clock(milliseconds) {
  const total = Math.max(0, Math.ceil(milliseconds / 1000));
  const [hours, minutes] = [Math.floor(total / 3600), Math.floor(total / 60) % 60];
  const two = (number) => String(number).padStart(2, "0");
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(total % 60)}`;
}

function timer({ state, time, key }) {
  const digits = h("span", { class: "digits" }, clock(time - Date.now()));
  return h("div", { role: "timer" }, opener(state, "timer", label(word(key)), digits));
}

/** Whether a shutdown is near enough for protection to stand at the top of the card. */
const isUrgent = (ups) =>
  ["watching", "stopping"].some((state) => ups.is("protection", state)) ||
  ups.is("shutdown_due", "on") ||
  Boolean(countdown(ups));

export function protectionBanner(ups) {
  const state = ups.sensor("protection");
  const look = LOOKS[ups.known(state)];
  if (!look || !isUrgent(ups)) {
    return false;
  }
  const dueButNotStopping = state.state !== "stopping" && ups.is("shutdown_due", "on");
  const tone = dueButNotStopping ? "critical" : look.tone === "idle" ? "warning" : look.tone;
  const name = entityName("sensor", "protection");
  const title = ["watching", "stopping"].includes(state.state)
    ? ups.format(state)
    : word("named_state", { name, state: ups.format(state) });
  const text = lines(
    title,
    ups.formatAttribute(state, "reason"),
    dueButNotStopping && entityName("binary_sensor", "shutdown_due"),
    isHeld(ups) && word("held"),
  );
  const next = countdown(ups);
  return h(
    "div",
    { class: `banner ${tone}`, role: "group", "aria-label": name },
    opener(state, "name", icon(look.icon), text),
    next && timer(next),
  );
}

const row = (ups, state, tone, symbol, name, detail) =>
  h(
    "div",
    { class: `row ${tone}`, role: "group", "aria-label": name },
    opener(state, "name", icon(symbol), lines(name, detail), value(ups, state)),
  );

function protectionRow(ups) {
  const state = ups.sensor("protection");
  const look = LOOKS[ups.known(state)];
  if (!state || (look && isUrgent(ups))) {
    return false;
  }
  const { tone, icon: symbol } = look ?? { tone: "idle", icon: "shield-outline" };
  const name = entityName("sensor", "protection");
  return row(ups, state, tone, symbol, name, ups.formatAttribute(state, "reason"));
}

function clientsRow(ups) {
  const state = ups.sensor("share_clients");
  const count = ups.known(state);
  if (count === undefined) {
    return false;
  }
  const addresses = [...new Set(state.attributes.addresses)].join(", ");
  const name = entityName("sensor", "share_clients");
  return row(ups, state, count > 0 ? "good" : "idle", "server-network", name, addresses);
}

export const protectionRows = (ups) => [protectionRow(ups), clientsRow(ups)];
