// What is on screen is in the address after the #, so every view can be linked and bookmarked.

import { html } from "./dom.js";

const NUMBERS = ["page", "to", "count", "point", "log"];

export function place() {
  const keys = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  for (const key of NUMBERS) {
    keys[key] = /^[1-9]\d{0,14}$/.test(keys[key]) ? Number(keys[key]) : undefined;
  }
  return keys;
}

/** Takes an object or a list of pairs, and leaves out what is not set. */
export function encoded(keys) {
  const pairs = Array.isArray(keys) ? keys : Object.entries(keys);
  return new URLSearchParams(pairs.filter(([, value]) => value != null)).toString();
}

export const addressOf = (keys) => `#${encoded(keys)}`;

/** The present address with some keys changed. */
export const changed = (keys) => addressOf({ ...place(), ...keys });

/** A button that changes the address, or a disabled one where `keys` is falsy. */
export function button(label, keys, chosen = false) {
  const attributes = keys ? { href: changed(keys) } : { "aria-disabled": "true" };
  return html("a", { class: "button", "aria-current": chosen && "true", ...attributes }, label);
}
