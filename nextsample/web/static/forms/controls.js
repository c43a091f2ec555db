// The parts of a form that can be worked by keyboard, by a caliper that types, or by touch.

import { html, show } from "../dom.js";

const DOUBLE_TAP = 500;

export const field = (label, control, name = "field") =>
  html("label", { class: name }, html("span", {}, label), control);

export const input = (attributes = {}) =>
  html("input", { type: "text", autocomplete: "off", spellcheck: "false", ...attributes });

export const options = (names, first) => [
  first && html("option", { value: "" }, first),
  names.map((name) => html("option", { value: name }, name)),
];

/** A second call is dropped while the first is under way, and if it is the rest of a double tap. */
export function guarded(act) {
  let [busy, began] = [false, -Infinity];
  return async (event) => {
    event.preventDefault();
    const isTap = event.detail > 0; // a key makes a click without a count
    if (busy || (isTap && performance.now() - began < DOUBLE_TAP)) return;
    [busy, began] = [true, performance.now()];
    try {
      await act();
    } finally {
      busy = false;
    }
  };
}

export function action(label, act, attributes = {}) {
  const button = html("button", { type: "button", class: "button", ...attributes }, label);
  button.addEventListener("click", guarded(act));
  return button;
}

export const withKey = (label, key) => [label, html("kbd", { "aria-hidden": "true" }, key)];

export const submit = (label) => html("button", { class: "button primary" }, label);

/** Enter goes on to the next field, and from the last one it submits. */
export function form(attributes, act, ...children) {
  const element = html("form", { novalidate: "", ...attributes }, children);
  element.addEventListener("submit", guarded(act));
  element.addEventListener("focusin", ({ target }) => target.select?.());
  element.addEventListener("keydown", (event) => {
    const fields = [...element.querySelectorAll("input:not([type=checkbox]), select")];
    const place = fields.indexOf(event.target);
    if (event.key !== "Enter" || place < 0 || event.defaultPrevented || event.isComposing) return;
    event.preventDefault();
    if (fields[place + 1]) fields[place + 1].focus();
    else element.requestSubmit();
  });
  return element;
}

/** Where a form says what is wrong. */
export class Complaint {
  element = html("p", { class: "complaint", role: "alert" });

  say(text, control) {
    show(this.element, text);
    control?.focus();
    control?.select?.();
  }
}

/** `build` gets the function that closes it. The promise has what was given to that. */
export function dialog(title, build) {
  const element = html("dialog", { "aria-label": title });
  let result;
  const close = (value) => {
    result = value;
    element.close();
  };
  const heading = html("h2", {}, title);
  const cancel = action("Cancel", () => close());
  element.append(build(close), html("div", { class: "toolbar heading" }, heading, cancel));
  document.body.append(element);
  element.showModal();
  return new Promise((done) =>
    element.addEventListener("close", () => {
      element.remove();
      done(result);
    }),
  );
}
