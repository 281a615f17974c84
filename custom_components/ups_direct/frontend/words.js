// The card's words. They are in the integration's translations, under `common`.
// `hass.localize` would forget that part when the user changes language.

export const DOMAIN = "ups_direct";

let texts = {};
let pending;

/** Fetch the words of the user's language, unless they are here or on their way. */
export function loadWords(hass) {
  const { language } = hass;
  if (pending?.language !== language) {
    const request = { type: "frontend/get_translations", language, integration: DOMAIN };
    const parts = ["common", "entity"].map((category) => hass.callWS({ ...request, category }));
    const done = Promise.all(parts).then(
      (answers) => {
        if (pending?.done === done) {
          texts = Object.assign({}, ...answers.map(({ resources }) => resources));
        }
      },
      () => (pending = undefined), // to ask again once the connection is back
    );
    pending = { language, done };
  }
  return pending.done;
}

const text = (path) => texts[`component.${DOMAIN}.${path}`] ?? "";

/** Return a text with its placeholders filled in, or "" until the words have arrived. */
export const word = (key, values = {}) =>
  text(`common.card_${key}`).replace(/\{(\w+)\}/g, (_, name) => values[name]);

/** Return the name of one of our entities, without its device's. */
export const entityName = (platform, key) => text(`entity.${platform}.${key}.name`);
