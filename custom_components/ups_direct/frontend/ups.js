// Finds a UPS's entities in the registry, and reads them.

import { DOMAIN } from "./words.js";

const UNIT_SECONDS = { ms: 0.001, s: 1, min: 60, h: 3600, d: 86400 };

const isSensor = (id) => /^(binary_)?sensor\./.test(id);

/** Return a device with its entities and modules, if it is one of ours. */
export function findUnit(hass, deviceId) {
  const device = hass.devices[deviceId];
  const ours = Object.values(hass.entities).filter(({ platform }) => platform === DOMAIN);
  const entities = ours.filter(
    (entity) =>
      entity.device_id === deviceId ||
      // A module has no link of its own.
      (entity.translation_key === "connected" &&
        entity.device_id === device?.parent_device_id),
  );
  if (!device || !entities.length) {
    return undefined;
  }
  const modules = Object.values(hass.devices)
    .filter((child) => child.parent_device_id === deviceId && !child.disabled_by)
    .flatMap((child) => findUnit(hass, child.id) ?? []);
  const watched = [
    ...entities.map((entity) => entity.entity_id),
    ...modules.flatMap((module) => module.watched),
  ];
  return { device, entities, modules, watched };
}

/** A unit from `findUnit`, at one moment. */
export class Ups {
  #hass;
  #unit;

  constructor(hass, unit) {
    this.#hass = hass;
    this.#unit = unit;
  }

  get name() {
    const { device } = this.#unit;
    return device.name_by_user || device.name;
  }

  get model() {
    const { manufacturer, model } = this.#unit.device;
    return [manufacturer, model].filter(Boolean).join(" ");
  }

  /** Whether the browser is connected to Home Assistant. If not, every state is old. */
  get current() {
    return this.#hass.connected;
  }

  get status() {
    return this.known(this.sensor("status"));
  }

  get modules() {
    return this.#unit.modules
      .map((unit) => new Ups(this.#hass, unit))
      .sort((a, b) => a.name.localeCompare(b.name, undefined, { numeric: true }));
  }

  /** Each outlet's sensor, its countdown to off, and its switch if this user may use it. */
  get outlets() {
    const states = this.#states("outlet").filter(({ attributes }) => "outlet" in attributes);
    const switches = states.filter((state) => !isSensor(state.entity_id));
    const countdowns = ["outlet_off_countdown", "outlet_shutdown_countdown"].flatMap((key) =>
      this.#states(key),
    );
    return states
      .filter((state) => isSensor(state.entity_id))
      .sort((a, b) => a.attributes.outlet - b.attributes.outlet)
      .map((sensor) => ({
        sensor,
        countdown: countdowns.find(({ attributes }) => attributes.outlet === sensor.attributes.outlet),
        control:
          this.#hass.user.is_admin &&
          switches.find(({ attributes }) => attributes.outlet === sensor.attributes.outlet),
      }));
  }

  /** Return the state object of a key's sensor, if the unit has one. */
  sensor(key) {
    return this.#states(key).find((state) => isSensor(state.entity_id));
  }

  /** Return a state, unless it is missing or old. */
  known(state) {
    const missing = !this.current || ["unknown", "unavailable"].includes(state?.state);
    return missing ? undefined : state?.state;
  }

  is(key, value) {
    return this.known(this.sensor(key)) === value;
  }

  /** Return a state in Home Assistant's words, unless it is missing or old. */
  format(state) {
    return this.known(state) && this.#hass.formatEntityState(state);
  }

  /** Return an attribute in Home Assistant's words, unless it is missing or old. */
  formatAttribute(state, key) {
    const present = this.known(state) && state.attributes[key];
    return present && this.#hass.formatEntityAttributeValue(state, key);
  }

  /** Return an attribute in Home Assistant's words, whatever the state. */
  formatAnyAttribute(state, key) {
    return this.#hass.formatEntityAttributeValue(state, key);
  }

  /** Return a value in the words that Home Assistant would use if this entity had it. */
  formatAs(state, value) {
    return this.#hass.formatEntityState(state, value);
  }

  /** Return a day, given as YYYY-MM-DD, in the user's language. */
  formatDay(day) {
    const options = { dateStyle: "medium", timeZone: "UTC" };
    return new Date(day).toLocaleDateString(this.#hass.locale.language, options);
  }

  /** Return a duration's state in seconds, whichever unit the owner has chosen. */
  seconds(state) {
    return Math.round(this.known(state) * UNIT_SECONDS[state?.attributes.unit_of_measurement]);
  }

  /** Return seconds as hours, minutes and seconds. */
  formatSeconds(total) {
    const options = { style: "narrow", secondsDisplay: total ? "auto" : "always" };
    return new Intl.DurationFormat(this.#hass.locale.language, options).format({
      hours: Math.floor(total / 3600),
      minutes: Math.floor(total / 60) % 60,
      seconds: total % 60,
    });
  }

  /** As `format`, but with seconds as hours and minutes. */
  formatDuration(state) {
    const total = Math.round(this.known(state));
    if (!(total >= 60 && state.attributes.unit_of_measurement === "s")) {
      return this.format(state);
    }
    return new Intl.DurationFormat(this.#hass.locale.language, { style: "narrow" }).format({
      hours: Math.floor(total / 3600),
      minutes: Math.floor(total / 60) % 60,
    });
  }

  #states(key) {
    return this.#unit.entities
      .filter((entity) => entity.translation_key === key)
      .flatMap((entity) => this.#hass.states[entity.entity_id] ?? []);
  }
}
