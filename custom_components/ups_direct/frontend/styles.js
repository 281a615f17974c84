// The card's looks. Every colour comes from the theme.

import { h } from "./dom.js";

const CARD = `
  :host { display: block; height: 100%; }
  ha-card {
    container-type: inline-size;
    display: flex;
    flex-direction: column;
    box-sizing: border-box;
    height: 100%;
    overflow-wrap: anywhere;
    font-variant-numeric: tabular-nums;
  }
  .message { padding: 12px; }

  .good { --tone: var(--success-color); }
  .notice { --tone: var(--info-color); }
  .warning { --tone: var(--warning-color); }
  .critical { --tone: var(--error-color); }
  .idle { --tone: var(--state-inactive-color); }
  * {
    --tint: color-mix(in srgb, var(--tone) 14%, transparent);
    --ink: color-mix(in srgb, var(--tone) 48%, var(--primary-text-color));
  }

  button {
    margin: 0;
    padding: 0;
    border: 0;
    border-radius: 6px;
    background: none;
    color: inherit;
    font: inherit;
    text-align: inherit;
    cursor: pointer;
  }
  button:focus-visible { outline: 2px solid var(--primary-color); outline-offset: 2px; }
  @media (hover: hover) { button:hover { opacity: 0.75; } }
  ha-icon { --mdc-icon-size: 20px; display: flex; flex: none; color: var(--tone); }
  .label {
    color: var(--secondary-text-color);
    font-size: var(--ha-font-size-s);
    font-weight: var(--ha-font-weight-normal);
  }
  .value { white-space: nowrap; unicode-bidi: plaintext; }
  .sign { color: var(--secondary-text-color); font-weight: var(--ha-font-weight-normal); }
  .sign:not(:last-child) { font-size: max(0.7em, 12px); }

  .header {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 8px 12px;
    padding: 16px 16px 0;
    line-height: var(--ha-line-height-condensed);
  }
  /* The badge goes below a name that needs the whole width. */
  .header > :first-child { flex: auto; min-width: 5em; }
  .header .label {
    display: block;
    contain: inline-size;
    overflow: hidden;
    text-overflow: ellipsis;
    white-space: nowrap;
  }
  h2 {
    margin: 0 0 2px;
    font-size: var(--ha-font-size-xl);
    font-weight: var(--ha-font-weight-medium);
  }
  .badge, .alert {
    display: flex;
    align-items: center;
    gap: 6px;
    background: var(--tint);
    font-weight: var(--ha-font-weight-medium);
    line-height: 20px;
  }
  [role="status"] { flex: none; }
  .badge { padding: 7px 12px 7px 9px; border-radius: 17px; color: var(--ink); }
  .alerts { display: flex; flex-wrap: wrap; gap: 6px; padding: 12px 16px 0; }
  .alerts:empty { padding: 0; }
  .alert { flex: auto; gap: 8px; padding: 8px 10px; border-radius: 10px; }
  .banner {
    display: flex;
    flex-wrap: wrap;
    align-items: center;
    gap: 4px 12px;
    margin: 12px 16px 0;
    padding: 10px 12px 10px 10px;
    border-radius: 10px;
    background: var(--tint);
    font-weight: var(--ha-font-weight-medium);
  }
  .banner > .name { flex: 1 1 9em; gap: 8px; }
  .banner .label { color: inherit; }
  .banner + .alerts:not(:empty) { padding-top: 6px; }
  .lines { display: grid; flex: 1; line-height: var(--ha-line-height-condensed); }
  [role="timer"] { margin-inline-start: auto; }
  .timer { display: grid; justify-items: end; line-height: var(--ha-line-height-condensed); }
  .digits { color: var(--ink); font-size: var(--ha-font-size-2xl); direction: ltr; }
`;

const FLOW = `
  .flow {
    --small: clamp(40px, 14cqw, 56px);
    --large: clamp(80px, 27cqw, 116px);
    --top: 28px;
    --side: calc(100% / 6);
    position: relative;
    display: grid;
    grid-template-columns: repeat(3, minmax(0, 1fr));
    flex: auto;
    padding: var(--top) 0 14px;
    direction: ltr;
  }
  .node {
    --size: var(--small);
    display: flex;
    flex-direction: column;
    align-items: center;
    line-height: 1.35;
    text-align: center;
  }
  .dial {
    position: relative;
    display: grid;
    place-items: center;
    flex: none;
    width: var(--size);
    height: var(--size);
    margin: calc((var(--large) - var(--size)) / 2) 0;
    border-radius: 50%;
  }
  .mains .dial, .load .dial { background: var(--tint); }
  .dial > ha-icon { --mdc-icon-size: calc(var(--small) * 0.48); }
  .dial + .label { margin-top: 8px; }
  .main { font-size: var(--ha-font-size-l); font-weight: var(--ha-font-weight-medium); }
  .second { color: var(--secondary-text-color); font-size: var(--ha-font-size-s); }
  .mains.critical .main { color: var(--ink); }
  .battery { --size: var(--large); --stroke: calc(var(--large) * 0.07); }
  .charge ha-icon { --mdc-icon-size: calc(var(--large) * 0.19); }
  .charge {
    position: absolute;
    inset: 0;
    display: grid;
    place-content: center;
    justify-items: center;
    padding-bottom: 12px;
    border-radius: 50%;
    font-size: calc(var(--large) * 0.22);
    font-weight: var(--ha-font-weight-medium);
  }

  svg { position: absolute; overflow: visible; fill: none; pointer-events: none; }
  .gauge {
    width: calc(100% - var(--stroke, 3px));
    height: calc(100% - var(--stroke, 3px));
    rotate: -90deg;
    stroke: color-mix(in srgb, var(--tone) 22%, transparent);
    stroke-width: var(--stroke, 3px);
  }
  .fill { stroke: var(--tone); stroke-linecap: round; }

  .wire {
    --inner: calc(50% + var(--large) / 2 + 5px);
    top: calc(var(--top) + var(--large) / 2 - 4px);
    width: calc(100% - var(--inner) - var(--side) - var(--small) / 2 - 5px);
    height: 8px;
    stroke: color-mix(in srgb, var(--tone) 35%, transparent);
    stroke-width: 2px;
    stroke-linecap: round;
  }
  .input { right: var(--inner); }
  .output { left: var(--inner); }
  .bypass {
    top: calc(var(--top) - 13px);
    left: var(--side);
    width: calc(100% - 2 * var(--side));
    height: calc((var(--large) - var(--small)) / 2 + 8px);
    clip-path: inset(-4px -4px 0);
  }
  /* Moves the seam in the dots to the hidden half. */
  .bypass rect { transform-box: fill-box; transform-origin: center; rotate: 180deg; }
  .current { stroke: var(--tone); stroke-width: 6px; stroke-dasharray: 0 16; }
  @media (prefers-reduced-motion: no-preference) {
    /* A pixel a step, to spare a wall tablet most of the repainting. */
    .current { animation: current 1s steps(16) infinite; }
    .fill { transition: stroke-dasharray 0.6s; }
    .switch::after { transition: margin 0.15s; }
  }
  @keyframes current { from { stroke-dashoffset: 16; } }
`;

const DETAILS = `
  section {
    padding: 10px 16px;
    background: linear-gradient(var(--divider-color) 0 0) top / calc(100% - 32px) 1px no-repeat;
  }
  table { width: 100%; border-collapse: collapse; table-layout: fixed; }
  th, td { padding: 2px 0; text-align: end; vertical-align: baseline; }
  th[scope="row"] { text-align: start; }
  .figures { display: flex; padding-inline: 0; }
  .figure { display: grid; flex: 1; text-align: center; }
  .row { display: flex; align-items: center; gap: 12px; min-height: 36px; }
  .row .badge { padding-block: 4px; }
  .name { display: flex; align-items: center; flex: 1; gap: 10px; }
  .guarded .name { padding-block: 3px; }
  .guarded :is(.value, .verdict) { max-width: 45%; white-space: normal; text-align: end; }
  .guarded :is(.warning, .critical) :is(.value, .verdict) { color: var(--ink); }
  [aria-label] > .row.warning .label { color: var(--ink); font-weight: var(--ha-font-weight-medium); }
  .switch {
    flex: none;
    box-sizing: content-box;
    width: 40px;
    padding: 7px 0;
    border-radius: 18px;
    display: grid;
  }
  .switch::before, .switch::after { content: ""; grid-area: 1 / 1; border-radius: 11px; }
  .switch::before { height: 22px; background: var(--disabled-color); }
  .switch::after { width: 16px; margin: 3px; background: var(--text-primary-color); }
  .switch[aria-checked="true"]::before { background: var(--primary-color); }
  .switch[aria-checked="true"]::after { margin-inline-start: 21px; }
  .footer > .label { display: flex; align-items: center; gap: 10px; width: 100%; }
  ul { margin: 4px 0; padding: 0; list-style: none; }
  li {
    display: flex;
    flex-wrap: wrap;
    justify-content: space-between;
    gap: 0 12px;
    padding-block: 5px;
    padding-inline-start: 30px;
    line-height: var(--ha-line-height-condensed);
  }
  li .label { flex-basis: 100%; }
  .footer ha-icon { --mdc-icon-size: 16px; margin: 2px; color: inherit; }
`;

export const styles = h("style", {}, CARD, FLOW, DETAILS);
