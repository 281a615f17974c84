// The element: its configuration, its editor, and when it is drawn.

import { patch } from "./dom.js";
import { styles } from "./styles.js";
import { DOMAIN, Ups, findUnit } from "./ups.js";
import { cardView, messageView } from "./view.js";

const LABELS = { device_id: "UPS", name: "Name" };
const HELPERS = { name: "Leave empty for the name of the device." };

// Not thrown: a dashboard would show "Configuration error" without the cause.
function configProblem(config) {
  const bad = Object.keys(LABELS).find((key) => typeof (config[key] ?? "") !== "string");
  if (bad) {
    return `The card's ${bad} must be text.`;
  }
  return config.device_id ? undefined : "Choose a UPS in the card's editor, or set device_id.";
}

/** Offer the card to someone who picks one of our entities in the card picker. */
export function suggestForEntity(hass, entityId) {
  const entity = hass.entities[entityId];
  return entity?.platform === DOMAIN
    ? { config: { type: "custom:ups-direct-card", device_id: entity.device_id } }
    : null;
}

export class UpsDirectCard extends HTMLElement {
  #config;
  #hass;
  #unit;

  constructor() {
    super();
    this.attachShadow({ mode: "open" });
  }

  static getConfigForm() {
    const device = { filter: { integration: DOMAIN } };
    return {
      schema: [
        { name: "device_id", required: true, selector: { device } },
        { name: "name", selector: { text: {} } },
      ],
      computeLabel: ({ name }) => LABELS[name],
      computeHelper: ({ name }) => HELPERS[name],
    };
  }

  static getStubConfig(hass) {
    const link = Object.values(hass.entities).find(
      (entity) => entity.platform === DOMAIN && entity.translation_key === "connected",
    );
    return { device_id: link?.device_id ?? "" };
  }

  getCardSize() {
    return 7;
  }

  getGridOptions() {
    return { columns: 12, min_columns: 9, rows: "auto" };
  }

  setConfig(config) {
    this.#config = config;
    this.#rebuild();
  }

  set hass(hass) {
    const before = this.#hass;
    this.#hass = hass;
    const changed = (key) => hass[key] !== before?.[key];
    const stateChanged = (id) => hass.states[id] !== before.states[id];
    if (["entities", "devices"].some(changed)) {
      this.#rebuild();
    } else if (
      ["connected", "formatEntityState", "user"].some(changed) ||
      this.#unit?.watched.some(stateChanged)
    ) {
      this.#draw();
    }
  }

  #rebuild() {
    if (this.#hass && this.#config) {
      this.#unit = findUnit(this.#hass, this.#config.device_id);
      this.#draw();
    }
  }

  #draw() {
    if (this.#config) {
      patch(this.shadowRoot, [styles, this.#view()]);
    }
  }

  #view() {
    const { device_id: deviceId, name } = this.#config;
    const problem = configProblem(this.#config);
    if (problem) {
      return messageView(problem);
    }
    if (this.#unit) {
      return cardView(new Ups(this.#hass, this.#unit), name);
    }
    return messageView(
      this.#hass.devices[deviceId]
        ? "This device is disabled, or is not a UPS of UPS Direct."
        : "This UPS is not in Home Assistant. Choose another in the card's editor.",
    );
  }
}
