// Registers the card. Every page of Home Assistant loads this file.

// Home Assistant replaces `customElements` and `HTMLElement` as it starts, and
// loses any element that was declared before then.
await customElements.whenDefined("home-assistant");
const { UpsDirectCard, suggestForEntity } = await import("./card.js");
const { loadWords, word } = await import("./words.js");

customElements.define("ups-direct-card", UpsDirectCard);

const app = document.querySelector("home-assistant");

(window.customCards ??= []).push({
  type: "ups-direct-card",
  name: "UPS Direct",
  get description() {
    return word("description");
  },
  preview: true,
  getEntitySuggestion: suggestForEntity,
});

// The card picker shows the description before any card has asked for the words.
while (!app.hass?.connected) {
  await new Promise((resolve) => setTimeout(resolve, 200));
}
await loadWords(app.hass);
