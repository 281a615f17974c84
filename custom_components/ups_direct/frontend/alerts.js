// What needs attention: why there are no readings, or the unit's alarms.

import { h } from "./dom.js";
import { icon, opener } from "./parts.js";

// Most serious first.
const ICONS = { critical: "alert-octagon", warning: "alert", notice: "information" };

// `twin` is the alarm by which some units say the same thing again.
const FLAGS = [
  { key: "battery_low", level: "critical", text: "Battery low", twin: "battery_low" },
  { key: "overload", level: "critical", text: "Overload", twin: "output_overload" },
  { key: "shutdown_pending", level: "critical", text: "Shutdown pending" },
  {
    key: "replace_battery",
    level: "warning",
    text: "Replace battery",
    twin: "battery_needs_replacement",
  },
];

function silence(ups) {
  const link = ups.sensor("connected");
  if (!ups.current) {
    return { level: "warning", text: "No connection to Home Assistant." };
  }
  if (link?.state === "off" && link.attributes.outage) {
    const text = "The UPS stopped answering during an outage. Its battery may run out.";
    return { level: "critical", text, state: link };
  }
  if (link?.state === "off") {
    return { level: "warning", text: "The UPS does not answer.", state: link };
  }
  if (ups.sensor("status")?.state === "unavailable") {
    return { level: "warning", text: "The UPS is unavailable.", state: link };
  }
  return undefined;
}

function alarms(ups) {
  const state = ups.sensor("alarm");
  const { alarms: keys = [], alarm_names: names, alarm_levels: levels } = state?.attributes ?? {};
  const flags = FLAGS.filter(({ key }) => ups.is(key, "on"));
  const isNew = ({ key }) => !flags.some(({ twin }) => twin === key);
  const rank = ({ level }) => Object.keys(ICONS).indexOf(level);
  return [
    ...flags.map((flag) => ({ ...flag, state: ups.sensor(flag.key) })),
    ...keys
      .map((key, index) => ({ key, level: levels[key], text: names[index], state }))
      .filter(isNew),
  ].sort((a, b) => rank(a) - rank(b));
}

export const alert = ({ level, text, state }) =>
  opener(state, `alert ${level}`, icon(ICONS[level]), text);

export function alerts(ups) {
  const cause = silence(ups);
  const active = cause ? [cause] : alarms(ups);
  return h("div", { class: "alerts", "aria-live": "polite" }, ...active.map(alert));
}
