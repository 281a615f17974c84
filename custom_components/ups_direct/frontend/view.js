// The card's sections, from top to bottom.

import { alert, alerts } from "./alerts.js";
import { batteryRow } from "./battery.js";
import { h } from "./dom.js";
import { flow } from "./flow.js";
import { outages } from "./outages.js";
import { outlets } from "./outlets.js";
import { label, opener, reading, value } from "./parts.js";
import { phases } from "./phases.js";
import { protectionBanner, protectionRows } from "./protection.js";
import { statusBadge } from "./status.js";
import { word } from "./words.js";

// Each shows the first of its keys that the unit has.
const FIGURES = {
  output: ["output_voltage"],
  temperature: ["temperature", "battery_temperature"],
  energy: ["energy"],
};

function header(ups, name) {
  const title = h("div", {}, h("h2", {}, name), ups.model !== name && label(ups.model));
  return h("div", { class: "header" }, title, statusBadge(ups));
}

function figures(ups) {
  const found = Object.entries(FIGURES)
    .map(([name, keys]) => ({ name, state: keys.map((key) => ups.sensor(key)).find(Boolean) }))
    .filter(({ state }) => state);
  const figure = ({ name, state }) =>
    opener(state, "figure", label(word(name)), value(ups, state));
  return found.length > 0 && h("section", { class: "figures" }, ...found.map(figure));
}

function modules(ups) {
  const rows = ups.modules.map((module) =>
    h(
      "div",
      { class: "row" },
      h("span", { class: "name" }, module.name),
      module.sensor("load") && reading(module, module.sensor("load")),
      statusBadge(module),
    ),
  );
  return rows.length > 0 && h("section", { "aria-label": word("modules") }, ...rows);
}

function readiness(ups) {
  const rows = [batteryRow(ups), ...protectionRows(ups)];
  return rows.some(Boolean) && h("section", { class: "guarded" }, ...rows);
}

export function cardView(ups, customName, outageList) {
  const name = customName || ups.name;
  return h(
    "ha-card",
    {},
    header(ups, name),
    protectionBanner(ups),
    alerts(ups),
    flow(ups),
    phases(ups),
    figures(ups),
    readiness(ups),
    modules(ups),
    outlets(ups, name),
    outages(ups, outageList),
  );
}

export const messageView = (text) =>
  h("ha-card", { class: "message" }, alert({ level: "warning", text }));
