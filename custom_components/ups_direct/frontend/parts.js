// The small pieces that the card's sections share.

import { h } from "./dom.js";
import { word } from "./words.js";

export const icon = (name) => h("ha-icon", { icon: `mdi:${name}` });

export const label = (text) => h("span", { class: "label" }, text);

/** A line of text, with smaller ones below it. */
export const lines = (first, ...more) =>
  h("span", { class: "lines" }, first, ...more.map((text) => text && label(text)));

/** Ask Home Assistant to carry out a dashboard action. */
export function act(element, action) {
  const detail = { action: "tap", config: { tap_action: action } };
  element.dispatchEvent(
    new CustomEvent("hass-action", { detail, bubbles: true, composed: true }),
  );
}

/** A button that opens an entity's dialog, or a plain box if there is no entity. */
export function opener(state, className, ...children) {
  if (!state) {
    return h("div", { class: className }, ...children);
  }
  const onclick = ({ currentTarget }) =>
    act(currentTarget, { action: "more-info", entity: state.entity_id });
  return h("button", { class: className, onclick }, ...children);
}

const sign = (character, meaning) =>
  h("span", { class: "sign", role: "img", "aria-label": meaning, title: meaning }, character);

/** A state as text, with a dash if it is missing and a mark if it is an estimate. */
export function value(ups, state) {
  const text = ups.formatDuration(state);
  return h(
    "span",
    { class: "value" },
    text && state.attributes.estimated && sign("≈", word("estimated")),
    text || sign("—", word("no_value")),
  );
}

/** A value that opens its entity's dialog. */
export const reading = (ups, state, className = "") =>
  opener(state, className, value(ups, state));
