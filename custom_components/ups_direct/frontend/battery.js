// The verdict on the battery, with its capacity where that has been measured.

import { h } from "./dom.js";
import { icon, lines, opener } from "./parts.js";
import { word } from "./words.js";

const TONES = {
  replace: "warning",
  test_failed: "warning",
  worn: "warning",
  ageing: "notice",
  old: "notice",
  good: "good",
};

/** Return the verdict's key, unless it is missing or old. */
export const verdict = (ups) =>
  ups.current ? ups.sensor("battery_capacity")?.attributes.verdict : undefined;

export function batteryRow(ups) {
  if (!verdict(ups)) {
    return false;
  }
  const state = ups.sensor("battery_capacity");
  const capacity = ups.format(state);
  const date = capacity && ups.formatDay(state.attributes.first_measured);
  return h(
    "div",
    { class: `row health ${TONES[verdict(ups)] ?? "idle"}` },
    opener(
      state,
      "name",
      icon("battery-heart-variant"),
      lines(word("battery"), capacity && word("capacity", { capacity, date })),
      h("span", { class: "verdict" }, ups.formatAnyAttribute(state, "verdict")),
    ),
  );
}
