// The table of a unit that has several phases.

import { h } from "./dom.js";
import { reading } from "./parts.js";
import { word } from "./words.js";

const PHASES = [1, 2, 3];
const ROWS = {
  input_voltage: "input",
  output_voltage: "output",
  output_current: "current",
  load: "load",
};

function row(ups, key, wordKey) {
  const name = word(wordKey);
  const toNeutral = PHASES.map((n) => ups.sensor(`${key}_l${n}`));
  if (toNeutral.some(Boolean)) {
    return { name, states: toNeutral };
  }
  const toNext = PHASES.map((n) => ups.sensor(`${key}_l${n}_l${(n % 3) + 1}`));
  return toNext.some(Boolean) ? { name: word("line_to_line", { name }), states: toNext } : [];
}

export function phases(ups) {
  const rows = Object.entries(ROWS).flatMap(([key, name]) => row(ups, key, name));
  const used = (_, index) => rows.some(({ states }) => states[index]);
  const heading = (scope, text) => h("th", { scope, class: "label" }, text);
  const cell = (state) => h("td", {}, reading(ups, state));
  return (
    rows.some(({ states }) => states.some((state) => ups.known(state))) &&
    h(
      "section",
      {},
      h(
        "table",
        { "aria-label": word("phases") },
        h("tr", {}, h("td", {}), ...PHASES.filter(used).map((n) => heading("col", `L${n}`))),
        ...rows.map(({ name, states }) =>
          h("tr", {}, heading("row", name), ...states.filter(used).map(cell)),
        ),
      ),
    )
  );
}
