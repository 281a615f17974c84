// What needs attention: why there are no readings, or the unit's alarms.

import { verdict } from "./battery.js";
import { h } from "./dom.js";
import { icon, opener } from "./parts.js";
import { entityName, word } from "./words.js";

// Most serious first.
const ICONS = { critical: "alert-octagon", warning: "alert", notice: "information" };

// `sameAlarm` is an alarm that some units raise for the same thing, and is hidden.
const FLAGS = [
  { key: "battery_low", level: "critical", sameAlarm: "battery_low" },
  { key: "overload", level: "critical", sameAlarm: "output_overload" },
  { key: "shutdown_pending", level: "critical" },
  { key: "replace_battery", level: "warning", sameAlarm: "battery_needs_replacement" },
];

function connectionProblem(ups) {
  const link = ups.sensor("connected");
  if (!ups.current) {
    return { level: "warning", text: word("offline") };
  }
  if (link?.state === "off" && link.attributes.outage) {
    const text = word("silent_in_outage");
    return { level: "critical", text, state: link };
  }
  if (link?.state === "off") {
    return { level: "warning", text: word("silent"), state: link };
  }
  if (ups.sensor("status")?.state === "unavailable") {
    return { level: "warning", text: word("unavailable"), state: link };
  }
  return undefined;
}

// Its entity is named "Alarm: Fan failure". The attribute has the name in English only.
const alarmName = (key) =>
  entityName("binary_sensor", `alarm_${key}`).replace(/^[^:：]+[:：]\s*/, "");

function alarms(ups) {
  const state = ups.sensor("alarm");
  const { alarms: keys = [], alarm_names: names, alarm_levels: levels } = state?.attributes ?? {};
  const flags = FLAGS.filter(({ key }) => ups.is(key, "on"));
  const isNew = ({ key }) => !flags.some(({ sameAlarm }) => sameAlarm === key);
  const rank = ({ level }) => Object.keys(ICONS).indexOf(level);
  const failed = { level: "warning", text: word("test_failed"), state: ups.sensor("test_result") };
  const testAlarm = keys.includes("battery_test_failed");
  return [
    ...(verdict(ups) === "test_failed" && !testAlarm ? [failed] : []),
    ...flags.map((flag) => ({ ...flag, text: word(flag.key), state: ups.sensor(flag.key) })),
    ...keys
      .map((key, index) => ({ key, level: levels[key], text: alarmName(key) || names[index], state }))
      .filter(isNew),
  ].sort((a, b) => rank(a) - rank(b));
}

export const alert = ({ level, text, state }) =>
  opener(state, `alert ${level}`, icon(ICONS[level]), text);

export function alerts(ups) {
  const cause = connectionProblem(ups);
  const active = cause ? [cause] : alarms(ups);
  return h("div", { class: "alerts", "aria-live": "polite" }, ...active.map(alert));
}
