// The element: its configuration, its editor, and when it is drawn.

import { patch } from "./dom.js";
import { OutageList } from "./outages.js";
import { countdown } from "./protection.js";
import { styles } from "./styles.js";
import { Ups, findUnit } from "./ups.js";
import { cardView, messageView } from "./view.js";
import { DOMAIN, loadWords, word } from "./words.js";

const OPTIONS = ["device_id", "name"];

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
  #tick;
  #outages = new OutageList(() => this.#draw());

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
      computeLabel: ({ name }) => word(`option_${name}`),
      computeHelper: ({ name }) => word(`option_${name}_help`),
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
    if (["language", "connected"].some(changed)) {
      loadWords(hass).then(() => this.#draw());
    }
    if (["entities", "devices"].some(changed)) {
      this.#rebuild();
    } else if (
      ["connected", "formatEntityState", "user"].some(changed) ||
      this.#unit?.watched.some(stateChanged)
    ) {
      this.#draw();
    }
  }

  connectedCallback() {
    this.#draw();
  }

  disconnectedCallback() {
    clearTimeout(this.#tick);
  }

  #rebuild() {
    if (this.#hass && this.#config) {
      this.#unit = findUnit(this.#hass, this.#config.device_id);
      this.#draw();
    }
  }

  #draw() {
    clearTimeout(this.#tick);
    if (!this.#config || !this.#hass) {
      return;
    }
    const problem = this.#problem();
    const ups = problem === undefined && new Ups(this.#hass, this.#unit);
    const view = ups ? cardView(ups, this.#config.name, this.#outages) : messageView(problem);
    patch(this.shadowRoot, [styles, view]);
    if (ups) {
      this.#outages.refresh(this.#hass, this.#config.device_id, ups);
    }
    const left = ups && countdown(ups)?.time - Date.now();
    if (left > 0 && this.isConnected) {
      this.#tick = setTimeout(() => this.#draw(), left % 1000 || 1000);
    }
  }

  // Not thrown: a dashboard would show "Configuration error" without the cause.
  #problem() {
    const option = OPTIONS.find((key) => typeof (this.#config[key] ?? "") !== "string");
    const deviceId = this.#config.device_id;
    if (option) {
      return word("not_text", { option });
    }
    if (!deviceId) {
      return word("no_device");
    }
    const missing = this.#hass.devices[deviceId] ? "other_device" : "device_gone";
    return this.#unit ? undefined : word(missing);
  }
}
