// What each status looks like, and what feeds the load in it.

import { h } from "./dom.js";
import { icon, opener } from "./parts.js";
import { word } from "./words.js";

const LOOKS = {
  online: { tone: "good", icon: "check-circle", source: "mains" },
  eco: { tone: "good", icon: "leaf", source: "bypass" },
  boost: { tone: "notice", icon: "arrow-up-bold-circle", source: "mains" },
  buck: { tone: "notice", icon: "arrow-down-bold-circle", source: "mains" },
  testing: { tone: "notice", icon: "battery-sync", source: "battery" },
  bypass: { tone: "warning", icon: "debug-step-over", source: "bypass" },
  on_battery: { tone: "warning", icon: "battery-arrow-down", source: "battery" },
  off: { tone: "critical", icon: "power" },
};
const LOST = { tone: "warning", icon: "lan-disconnect" };
const UNKNOWN = { tone: "idle", icon: "help-circle" };

export function look(ups) {
  const nearlyOut = ups.status === "on_battery" && ups.is("battery_low", "on");
  return { ...(LOOKS[ups.status] ?? UNKNOWN), ...(nearlyOut && { tone: "critical" }) };
}

export function statusBadge(ups) {
  const state = ups.sensor("status");
  const lost = ups.is("connected", "off");
  const { tone, icon: name } = lost ? LOST : look(ups);
  const text = lost ? word("link_lost") : (ups.format(state) ?? word("unknown"));
  return h("div", { role: "status" }, opener(state, `badge ${tone}`, icon(name), text));
}
