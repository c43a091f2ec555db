// The false alarms that a design promised, beside those observed.

import { html } from "./dom.js";
import { counted } from "./words.js";

const UNITS = [
  [2 * 86400, 86400, "days"],
  [2 * 3600, 3600, "h"],
  [120, 60, "min"],
  [0, 1, "s"],
];

function span(seconds) {
  const [, size, unit] = UNITS.find(([least]) => seconds >= least);
  return `${Number((seconds / size).toPrecision(3)).toLocaleString("en-GB")} ${unit}`;
}

const every = (seconds, otherwise) => (seconds === null ? otherwise : `one every ${span(seconds)}`);

export function brokenPromise({ promised_ats0, observed_ats0 }) {
  return `Too many signals: ${every(observed_ats0, "many")}, where the design promised ${every(promised_ats0, "few")}`;
}

export function promiseCard(promise) {
  const term = (name, text) => html("span", { class: "term" }, `${name} `, html("b", {}, text));
  const seen = `${counted(promise.signals, "signal")} without a known cause in ${span(promise.running)} of running time.`;
  return html(
    "section",
    { class: "card promise" },
    html("h2", {}, "False alarms"),
    html(
      "p",
      { class: "rates" },
      term("Promised", every(promise.promised_ats0, "nothing")),
      " · ",
      term("Observed", every(promise.observed_ats0, "none")),
    ),
    promise.broken
      ? html("p", { class: "trouble" }, promise.summary)
      : html("p", { class: "footnote quiet" }, seen),
  );
}
