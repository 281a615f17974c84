// The last outage, and the list of outages that it opens.

import { h } from "./dom.js";
import { act, icon, label } from "./parts.js";
import { DOMAIN, word } from "./words.js";

const MAX_ROWS = 10;

const SHUTDOWN_WORDS = {
  started: "shutdown_started",
  cancelled: "shutdown_cancelled",
  failed: "shutdown_failed",
  host_stopped: "shutdown_host_stopped",
  finished: "shutdown_finished",
  host_lost_power: "shutdown_host_lost_power",
};

/** Whether the list is open, and what is in it. `redraw` is called when that changes. */
export class OutageList {
  open = false;
  outages = [];
  error;
  #redraw;
  #fetchedFor = [];

  constructor(redraw) {
    this.#redraw = redraw;
  }

  toggle() {
    this.open = !this.open;
    this.#fetchedFor = [];
    this.#redraw();
  }

  /** Fetch the outages if the list is open, and they may have changed. */
  async refresh(hass, deviceId, ups) {
    const keys = ["last_outage", "last_outage_duration", "mains", "protection"];
    const marks = [deviceId, ...keys.map((key) => ups.sensor(key))];
    if (!this.open || marks.every((mark, index) => mark === this.#fetchedFor[index])) {
      return;
    }
    this.#fetchedFor = marks;
    try {
      const { response } = await hass.callWS({
        type: "call_service",
        domain: DOMAIN,
        service: "get_outages",
        service_data: { device_id: deviceId },
        return_response: true,
      });
      [this.outages, this.error] = [response.outages, undefined];
    } catch (error) {
      [this.outages, this.error] = [[], error.message ?? word("offline")];
    }
    this.#redraw();
  }
}

function length(ups, seconds, exact) {
  const duration = ups.formatSeconds(seconds);
  return exact ? duration : word("at_most", { duration });
}

function summary(ups) {
  const start = ups.format(ups.sensor("last_outage"));
  const last = ups.sensor("last_outage_duration");
  if (ups.is("mains", "off") || ups.sensor("connected")?.attributes.outage) {
    return word("outage_since", { start });
  }
  const duration = ups.known(last) && length(ups, ups.seconds(last), last.attributes.exact);
  return word(duration ? "last_outage_for" : "last_outage", { start, duration });
}

function row(ups, { start, duration, exact, lowest_charge, charge_estimated, load, shutdown }) {
  const charge = `${charge_estimated ? "≈" : ""}${Math.round(lowest_charge)}`;
  const details = [
    lowest_charge !== null && word("lowest_charge", { charge }),
    load !== null && word("outage_load", { load: Math.round(load) }),
    shutdown && word(SHUTDOWN_WORDS[shutdown]),
  ];
  return h(
    "li",
    {},
    h("span", {}, ups.formatAs(ups.sensor("last_outage"), start)),
    h("span", { class: "value" }, duration === null ? word("ongoing") : length(ups, duration, exact)),
    label(details.filter(Boolean).join(" · ")),
  );
}

function calendarLink() {
  const onclick = ({ currentTarget }) =>
    act(currentTarget, { action: "navigate", navigation_path: "/calendar" });
  return h("button", { class: "label", onclick }, icon("calendar"), word("all_outages"));
}

export function outages(ups, list) {
  if (!ups.known(ups.sensor("last_outage"))) {
    const none = h("div", { class: "label" }, icon("history"), word("no_outage"));
    return ups.is("outage_count", "0") && h("section", { class: "footer" }, none);
  }
  const { open, error } = list;
  const rows = list.outages.slice(0, MAX_ROWS);
  return h(
    "section",
    { class: "footer" },
    h(
      "button",
      { class: "label", "aria-expanded": open, onclick: () => list.toggle() },
      icon("history"),
      h("span", { class: "name" }, summary(ups)),
      icon(open ? "chevron-up" : "chevron-down"),
    ),
    open && h("ul", {}, ...rows.map((outage) => row(ups, outage))),
    open && (error ? label(error) : calendarLink()),
  );
}
