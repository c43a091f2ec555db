// The figures behind a signal. What is shown follows from the keys, whatever the kind of chart.

import { when } from "./clock.js";
import { facts, html, svg, table } from "./dom.js";
import { aligned, figure, label } from "./words.js";

const INTERVALS = { M: "Marginal", B: "Bonferroni", S: "Simultaneous" };
const CAUSES = {
  variable: "A variable is out on its own",
  relation: "The relation between variables",
};
const RULES = { limit: "Beyond a control limit", spread: "Spread within the sample" };

const signed = (value) => `${value > 0 ? "+" : ""}${aligned(value, 1)}`;

const READABLE = new Map(
  Object.entries({
    suspects: (names) => ["Suspects, likeliest first", names.join(", ")],
    cause: (cause) => ["Finding", CAUSES[cause] ?? cause],
    rule: (rule) => ["Rule", RULES[rule] ?? label(rule)],
    side: (side) => ["Direction", label(side)],
    shift: (shift) => ["Estimated shift", `${signed(shift)} σ`],
    run_length: (length) => ["Samples since the change", length],
    crl: (length) => ["Samples since the last stray", length],
    readings: (readings) => [
      "Out of tolerance",
      readings.map(({ variable, value }) => `${variable ?? ""} ${value}`.trim()).join(", "),
    ],
    lots: (lots) => ["Lots to hold", lots.join(", ")],
    last_good: (time) => ["Last good check", when(time)],
    charted: (charted) => [
      "Remark",
      charted ? null : "The reading came before its sample was complete, or is in none",
    ],
    change_time: (time) => ["First seen", when(time)],
  }),
);

function plainly(key, value) {
  if (typeof value === "number") return [label(key), figure(value)];
  return [label(key), typeof value === "string" ? value : JSON.stringify(value)];
}

/** The deviation as a bar from the usual value, over the marginal interval in grey. */
function bar({ value, z, intervals }, furthest) {
  const [low, high] = intervals.M;
  const reach = z ? Math.abs(((high - low) / 2) * (z / (value - (low + high) / 2))) : 0;
  const x = (deviation) => 50 + (48 * deviation) / furthest;
  return svg(
    "svg",
    { class: "deviation", viewBox: "0 0 100 16", "aria-hidden": "true" },
    Number.isFinite(reach) &&
      svg("path", { class: "usual", d: `M${x(-reach)} 0H${x(reach)}V16H${x(-reach)}Z` }),
    svg("path", { class: "bar", d: `M50 4H${x(z)}V12H50Z` }),
    svg("path", { class: "leader", d: "M50 0V16" }),
  );
}

function variableRow(name, term, rank, furthest) {
  const scale = term.intervals.M[1] - term.intervals.M[0];
  const interval = (key) => {
    const outside = term.outside.includes(key);
    const range = term.intervals[key].map((end) => aligned(end, scale)).join(" to ");
    return html(
      "td",
      { class: outside ? "number outside" : "number" },
      range,
      html("small", {}, outside ? "outside" : "within"),
    );
  };
  return html(
    "tr",
    { class: rank > 0 && "suspect" },
    html("th", { scope: "row" }, name, rank > 0 && html("small", {}, `suspect ${rank}`)),
    html("td", { class: "number" }, aligned(term.value, scale)),
    html("td", { class: "number" }, signed(term.z), bar(term, furthest)),
    Object.keys(INTERVALS).map(interval),
    html("td", { class: "number" }, aligned(term.conditional, 1)),
  );
}

function variableTable(variables, suspects) {
  const terms = new Map(Object.entries(variables));
  const furthest = Math.max(4, ...[...terms.values()].map(({ z }) => Math.abs(z)));
  const names = [...new Set([...suspects, ...terms.keys()])];
  return [
    table(
      "variables",
      ["Variable", "Value", "z", ...Object.values(INTERVALS), "Own T²"],
      names.map((name) => variableRow(name, terms.get(name), suspects.indexOf(name) + 1, furthest)),
    ),
    html(
      "p",
      { class: "quiet footnote" },
      "z is the distance from the usual value in standard errors. Own T² is what the variable " +
        "adds to T² given the others: where it is large and z is not, a relation has changed.",
    ),
  ];
}

export function diagnosis({ variables, ...rest }) {
  const pairs = Object.entries(rest)
    .filter(([, value]) => value != null)
    .map(([key, value]) => READABLE.get(key)?.(value) ?? plainly(key, value));
  return html(
    "div",
    { class: "diagnosis" },
    facts(pairs),
    variables && variableTable(variables, rest.suspects ?? []),
  );
}
