// The flow of power: from mains, through the UPS or past it, to the load.

import { h } from "./dom.js";
import { icon, label, opener, reading, value } from "./parts.js";
import { look } from "./status.js";
import { word } from "./words.js";

function wire(name, live, tag, shape) {
  return h(
    "svg",
    { class: `wire ${name} ${live ? "live" : "idle"}`, "aria-hidden": true },
    h(tag, shape),
    live && h(tag, { ...shape, class: "current" }),
  );
}

const line = (name, live) => wire(name, live, "line", { x2: "100%", y1: "50%", y2: "50%" });

// The top of a rounded box, whose lower half is cut off.
const bypass = () => wire("bypass", true, "rect", { width: "100%", height: "200%", rx: 20 });

function gauge(percent) {
  const circle = { cx: "50%", cy: "50%", r: "50%", pathLength: 100 };
  return h(
    "svg",
    { class: "gauge", "aria-hidden": true },
    h("circle", circle),
    percent > 0 && h("circle", { ...circle, class: "fill", "stroke-dasharray": `${percent} 100` }),
  );
}

/** A dial above a caption, a main reading and perhaps a second one. */
const node = (ups, { name, tone, dial, caption = name, main, second }) =>
  h(
    "div",
    { class: `node ${name} ${tone}`, role: "group", "aria-label": word(name) },
    h("div", { class: "dial" }, ...dial),
    label(word(caption)),
    reading(ups, main, "main"),
    ups.known(second) && reading(ups, second, "second"),
  );

function mains(ups) {
  const flag = ups.sensor("mains");
  const volts = ups.sensor("input_voltage");
  const failed = ups.is("mains", "off");
  return node(ups, {
    name: "mains",
    tone: { on: "good", off: "critical" }[ups.known(flag)] ?? "idle",
    dial: [icon(failed ? "transmission-tower-off" : "transmission-tower")],
    main: failed || !ups.known(volts) ? flag : volts,
    second: failed ? volts : ups.sensor("input_frequency"),
  });
}

function batteryTone(ups) {
  if (ups.is("battery_low", "on")) {
    return "critical";
  }
  const { source, tone } = look(ups);
  return source === "battery" ? tone : source ? "good" : "idle";
}

function batteryIcon(ups, percent) {
  if (ups.is("battery_low", "on")) {
    return "battery-alert-variant-outline";
  }
  if (percent === undefined) {
    return "battery-unknown";
  }
  const step = Math.max(10, Math.round(percent / 10) * 10);
  if (step >= 100) {
    return "battery";
  }
  return ups.is("charging", "on") ? `battery-charging-${step}` : `battery-${step}`;
}

function battery(ups) {
  const charge = ups.sensor("battery_charge");
  const runtime = ups.sensor("battery_runtime");
  const [main, second] = [runtime, ups.sensor("battery_voltage")].filter(Boolean);
  const percent = ups.known(charge);
  const symbol = icon(batteryIcon(ups, percent));
  return node(ups, {
    name: "battery",
    tone: batteryTone(ups),
    dial: [gauge(percent), opener(charge, "charge", symbol, value(ups, charge))],
    caption: runtime && "runtime",
    main,
    second,
  });
}

function load(ups) {
  const { source, tone } = look(ups);
  const percent = ups.sensor("load");
  const [main, second] = [percent, ups.sensor("power")].filter(Boolean);
  const symbol = icon(ups.status === "off" ? "power-plug-off" : "power-plug");
  return node(ups, {
    name: "load",
    tone: ups.is("overload", "on") ? "critical" : source ? tone : "idle",
    dial: [gauge(ups.known(percent)), symbol],
    main,
    second,
  });
}

export function flow(ups) {
  const { source, tone } = look(ups);
  return h(
    "div",
    { class: `flow ${tone}` },
    source === "bypass" && bypass(),
    line("input", source === "mains"),
    line("output", source === "mains" || source === "battery"),
    mains(ups),
    battery(ups),
    load(ups),
  );
}
