// All that is stored of one point.

import { when } from "./clock.js";
import { diagnosis } from "./diagnosis.js";
import { facts, html } from "./dom.js";
import { cellsOf } from "./panels.js";
import { figure, label, listed, person, remarksOn, resultOf } from "./words.js";

const MOST_READINGS = 50;
const LONGEST_TEXT = 500;

const isMapping = (value) => value !== null && typeof value === "object" && !Array.isArray(value);

function written(value) {
  if (Array.isArray(value)) return listed(value.map(written), MOST_READINGS);
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text;
}

function readings(sample) {
  return Object.entries(sample).flatMap(([key, value]) =>
    isMapping(value)
      ? Object.entries(value).map(([name, values]) => [name, written(values)])
      : [[label(key), written(value)]],
  );
}

function context(given) {
  if (given == null) return [];
  return Object.entries(isMapping(given) ? given : { context: given }).map(([key, value]) => [
    key,
    written(value),
  ]);
}

const change = (correction) => [
  ["Changed", when(correction.time)],
  ["By", person(correction)],
  ["Reason", correction.note],
];

function limitsAt(point, layouts) {
  if (!layouts[point.design])
    return Object.entries(point.limits).map(([key, value]) => [key, figure(value)]);
  return cellsOf(point, layouts)
    .filter(({ lines }) => lines.length > 0)
    .map(({ panel, lines }) => {
      const rising = [...lines].sort((a, b) => a.value - b.value);
      const scale = (rising.at(-1).value - rising[0].value) / 10;
      return [
        panel.label,
        rising.map(({ name, value }) => `${name}\u00a0${figure(value, scale)}`).join(" · "),
      ];
    });
}

/** `drawn` is the same point as the chart has it, if it is in view. */
export function pointDetails({ point, signals, replaced }, drawn, layouts) {
  const section = (heading, pairs) => pairs.length > 0 && [html("h3", {}, heading), facts(pairs)];
  return [
    signals.map(({ summary }) => html("p", { class: "summary" }, summary)),
    facts([
      ["Taken", when(point.time, true)],
      ["Result", resultOf(point)],
      ...Object.entries(point.statistics).map(([key, value]) => [
        label(key),
        figure(value, Math.abs(value) / 1000),
      ]),
      ["Product", point.product],
      ["Entered by", point.by],
      ["Remarks", remarksOn({ ...point, ...drawn }).join(". ")],
    ]),
    signals.map((signal) => [html("h3", {}, "Diagnosis"), diagnosis(signal.diagnosis)]),
    section(point.corrected ? "As corrected" : "As sent", [
      ...readings(point.sample),
      ["Sample id", point.sample_id],
      ...context(point.context),
    ]),
    point.voided && section("Voided", change(point.correction)),
    [...replaced]
      .reverse()
      .map((old) =>
        section("Before a correction", [
          ...readings(old.sample),
          ...context(old.context),
          ...change(old.correction),
        ]),
      ),
    section("Limits in force", [...limitsAt(point, layouts), ["Design", point.design]]),
  ];
}
