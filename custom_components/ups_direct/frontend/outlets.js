// The outlets, and their switches.

import { h } from "./dom.js";
import { act, icon, opener, value } from "./parts.js";

function toggle(control, name, upsName) {
  const on = control.state === "on";
  const confirmation = {
    title: `Turn off ${name}?`,
    text: `Everything plugged into ${name} of ${upsName} will lose power.`,
    confirm_text: "Turn off",
  };
  // Never a toggle: the outlet may change while the question is open.
  const action = {
    action: "perform-action",
    perform_action: on ? "switch.turn_off" : "switch.turn_on",
    target: { entity_id: control.entity_id },
    ...(on && { confirmation }),
  };
  return h("button", {
    class: "switch",
    role: "switch",
    "aria-checked": on,
    "aria-label": name,
    onclick: (event) => act(event, action),
  });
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
  return rows.length > 0 && h("section", { "aria-label": "Outlets" }, ...rows);
}
