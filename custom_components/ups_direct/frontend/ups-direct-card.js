// Registers the card. Every page of Home Assistant loads this file.

// Home Assistant replaces `customElements` and `HTMLElement` as it starts, and
// loses any element that was declared before then.
await customElements.whenDefined("home-assistant");
const { UpsDirectCard, suggestForEntity } = await import("./card.js");

customElements.define("ups-direct-card", UpsDirectCard);

(window.customCards ??= []).push({
  type: "ups-direct-card",
  name: "UPS Direct",
  description: "A UPS's flow of power, battery, load, alarms and outlets.",
  preview: true,
  getEntitySuggestion: suggestForEntity,
});
