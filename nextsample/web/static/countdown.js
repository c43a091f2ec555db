// What to sample next, and how long until then.

import { confirmed, now, speed, when } from "./clock.js";
import { html } from "./dom.js";
import { listed } from "./words.js";

function span(milliseconds, withSeconds) {
  const seconds = Math.ceil(milliseconds / 1000);
  const [minutes, hours, days] = [60, 3600, 86400].map((unit) => Math.floor(seconds / unit));
  const padded = (number) => String(number).padStart(2, "0");
  if (days) return `${days} d ${hours % 24} h`;
  if (hours) return `${hours} h ${padded(minutes % 60)} min`;
  if (!withSeconds) return `${Math.max(1, minutes)} min`;
  return minutes ? `${minutes} min ${padded(seconds % 60)} s` : `${seconds} s`;
}

function remaining(due) {
  const late = confirmed() - due;
  if (late >= 60_000) return ["late", `${span(late, false)} late`];
  const left = due - now();
  return left > 0 ? ["ahead", span(left, speed() === 1)] : ["due", "Due now"];
}

/** A chart with `per` that has found machines. They are sampled, and it is not. */
export const isTemplate = (next) => next.due === null && !next.paused && !next.idle;

export function countdown(next, live) {
  if (isTemplate(next))
    return html("div", { class: "due quiet" }, "Each machine has its own schedule");
  const due = next.due && Date.parse(next.due);
  const [state, text] = !live
    ? ["none", "Unknown"]
    : due
      ? remaining(due)
      : ["none", next.idle ? "Other part" : "Paused"];
  return html(
    "div",
    { class: "due" },
    html("div", { class: "countdown", "data-state": state }, text),
    html("div", { class: "quiet" }, due ? `due ${when(due)}` : "no sample is due"),
  );
}

export function instruction(next) {
  if (next.due === null) return html("div", { class: "instruction" });
  const what = [next.variables && listed(next.variables, 6), `n\u00a0=\u00a0${next.n}`];
  return html(
    "div",
    { class: "instruction", "data-reason": next.reason },
    html(
      "div",
      { class: "reason" },
      `${next.reason === "routine" ? "Routine" : "Additional"} sample`,
    ),
    next.product && html("div", { class: "what" }, `Product ${next.product}`),
    html("div", { class: "what" }, what.filter(Boolean).join(" · ")),
  );
}
