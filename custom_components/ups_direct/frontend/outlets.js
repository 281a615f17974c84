// The outlets, and their switches.

import { h } from "./dom.js";
import { act, icon, opener, value } from "./parts.js";
import { word } from "./words.js";

// A dashboard action's own confirmation would start on "Turn off", so that a key
// held down could cut the power. A destructive one starts on "Cancel".
async function confirmCut(element, name, upsName) {
  const helpers = await window.loadCardHelpers();
  return helpers.showConfirmationDialog(element, {
    title: word("cut_title", { outlet: name }),
    text: word("cut_text", { outlet: name, ups: upsName }),
    confirmText: word("cut_confirm"),
    destructive: true,
  });
}

function toggle(control, name, upsName) {
  const on = control.state === "on";
  const onclick = async ({ currentTarget }) => {
    const card = currentTarget.getRootNode().host;
    if (!on || (await confirmCut(card, name, upsName))) {
      // Never a toggle: the outlet may change while the question is open.
      act(card, {
        action: "perform-action",
        perform_action: on ? "switch.turn_off" : "switch.turn_on",
        target: { entity_id: control.entity_id },
      });
    }
  };
  const attributes = { class: "switch", role: "switch", "aria-checked": on, "aria-label": name };
  return h("button", { ...attributes, onclick });
}

function outlet(ups, { sensor, control }, upsName) {
  const name = sensor.attributes.outlet_name;
  const state = ups.known(sensor);
  return h(
    "div",
    { class: `row ${state === "on" ? "good" : "idle"}` },
    // The sensor's dialog, as the switch's would cut the power without asking.
    opener(sensor, "name", icon(state === "off" ? "power-plug-off" : "power-plug"), name),
    control && ups.known(control) ? toggle(control, name, upsName) : value(ups, sensor),
  );
}

export function outlets(ups, upsName) {
  const rows = ups.outlets.map((each) => outlet(ups, each, upsName));
  return rows.length > 0 && h("section", { "aria-label": word("outlets") }, ...rows);
}
