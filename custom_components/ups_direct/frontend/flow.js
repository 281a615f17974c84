// The flow of power: from mains, through the UPS or past it, to the load.

import { h } from "./dom.js";
import { icon, label, opener, reading, value } from "./parts.js";
import { look } from "./status.js";

function wire(name, live, tag, shape) {
  return h(
    "svg",
    { class: `wire ${name} ${live ? "live" : "idle"}`, "aria-hidden": true },
    h(tag, shape),
    live && h(tag, { ...shape, class: "current" }),
  );
}

const line = (name, live) => wire(name, live, "line", { x2: "100%", y1: "50%", y2: "50%" });

// The top of a rounded box, whose lower half is cut off.
const bypass = () => wire("bypass", true, "rect", { width: "100%", height: "200%", rx: 20 });

function gauge(percent) {
  const circle = { cx: "50%", cy: "50%", r: "50%", pathLength: 100 };
  return h(
    "svg",
    { class: "gauge", "aria-hidden": true },
    h("circle", circle),
    percent > 0 && h("circle", { ...circle, class: "fill", "stroke-dasharray": `${percent} 100` }),
  );
}

/** A dial, with a name, a main figure and perhaps a second one beneath it. */
const node = (className, dial, name, main, second) =>
  h(
    "div",
    { class: `node ${className}`, role: "group", "aria-label": name },
    h("div", { class: "dial" }, ...dial),
    label(name),
    main,
    second,
  );

function mains(ups) {
  const flag = ups.sensor("mains");
  const state = ups.known(flag);
  const failed = state === "off";
  const [volts, hertz] = ["input_voltage", "input_frequency"].map((key) => ups.sensor(key));
  const second = failed ? volts : hertz;
  return node(
    `mains ${{ on: "good", off: "critical" }[state] ?? "idle"}`,
    [icon(`transmission-tower${failed ? "-off" : ""}`)],
    "Mains",
    reading(ups, failed || !ups.known(volts) ? flag : volts, "main"),
    ups.known(second) && reading(ups, second, "second"),
  );
}

function batteryTone(ups) {
  if (ups.is("battery_low", "on")) {
    return "critical";
  }
  const { source, tone } = look(ups);
  return source === "battery" ? tone : source ? "good" : "idle";
}

function batteryIcon(ups, percent) {
  if (ups.is("battery_low", "on")) {
    return "battery-alert-variant-outline";
  }
  if (percent === undefined) {
    return "battery-unknown";
  }
  const step = Math.max(10, Math.round(percent / 10) * 10);
  if (step >= 100) {
    return "battery";
  }
  return ups.is("charging", "on") ? `battery-charging-${step}` : `battery-${step}`;
}

function battery(ups) {
  const [charge, runtime, volts] = ["charge", "runtime", "voltage"].map((key) =>
    ups.sensor(`battery_${key}`),
  );
  const percent = ups.known(charge);
  const [main, second] = runtime ? [runtime, volts] : [volts];
  const symbol = icon(batteryIcon(ups, percent));
  return node(
    `battery ${batteryTone(ups)}`,
    [gauge(percent), opener(charge, "charge", symbol, charge && value(ups, charge))],
    runtime ? "Runtime" : "Battery",
    main && reading(ups, main, "main"),
    ups.known(second) && reading(ups, second, "second"),
  );
}

function load(ups) {
  const { source, tone } = look(ups);
  const percent = ups.sensor("load");
  const power = ups.sensor("power") ?? ups.sensor("apparent_power");
  return node(
    `load ${ups.is("overload", "on") ? "critical" : source ? tone : "idle"}`,
    [gauge(ups.known(percent)), icon(ups.status === "off" ? "power-plug-off" : "power-plug")],
    "Load",
    (percent ?? power) && reading(ups, percent ?? power, "main"),
    percent && ups.known(power) && reading(ups, power, "second"),
  );
}

export function flow(ups) {
  const { source, tone } = look(ups);
  return h(
    "div",
    { class: `flow ${tone}` },
    source === "bypass" && bypass(),
    line("input", source === "mains"),
    line("output", source === "mains" || source === "battery"),
    mains(ups),
    battery(ups),
    load(ups),
  );
}
