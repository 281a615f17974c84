// The outlets, and their switches.

import { h } from "./dom.js";
import { act, icon, lines, opener, value } from "./parts.js";
import { word } from "./words.js";

// The outlets with this number feed all the others.
const MAIN = 0;

function cutWarning(ups, sensor, upsName) {
  const { outlet, outlet_name } = sensor.attributes;
  const others = ups.outlets
    .filter((each) => outlet === MAIN && each.sensor !== sensor)
    .map((each) => each.sensor.attributes.outlet_name);
  const sentences = [
    word("cut_text", { outlet: outlet_name, ups: upsName }),
    others.length > 0 && word("cut_others", { outlets: others.join(", ") }),
    word("cut_host"),
  ];
  return sentences.filter(Boolean).join(" ");
}

// A dashboard action's own confirmation would start on "Turn off", so that a key
// held down could cut the power. A destructive one starts on "Cancel".
async function confirmCut(element, name, warning) {
  const helpers = await window.loadCardHelpers();
  return helpers.showConfirmationDialog(element, {
    title: word("cut_title", { outlet: name }),
    text: warning,
    confirmText: word("cut_confirm"),
    destructive: true,
  });
}

function toggle(control, name, warning) {
  const on = control.state === "on";
  const onclick = async ({ currentTarget }) => {
    const card = currentTarget.getRootNode().host;
    if (!on || (await confirmCut(card, name, warning))) {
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

function outlet(ups, { sensor, countdown, control }, upsName) {
  const name = sensor.attributes.outlet_name;
  const state = ups.known(sensor);
  // Protection renews its countdown, and its banner says when the output really goes.
  const left = state === "on" && !ups.is("protection", "stopping") && ups.seconds(countdown);
  const text = lines(name, left > 0 && word("turns_off_in", { duration: ups.formatSeconds(left) }));
  return h(
    "div",
    { class: `row ${left > 0 ? "warning" : state === "on" ? "good" : "idle"}` },
    // The sensor's dialog, as the switch's would cut the power without asking.
    opener(sensor, "name", icon(state === "off" ? "power-plug-off" : "power-plug"), text),
    control && ups.known(control)
      ? toggle(control, name, cutWarning(ups, sensor, upsName))
      : value(ups, sensor),
  );
}

export function outlets(ups, upsName) {
  const rows = ups.outlets.map((each) => outlet(ups, each, upsName));
  return rows.length > 0 && h("section", { "aria-label": word("outlets") }, ...rows);
}
