// A chart's condition: a word, a shape and a sentence, so that colour is never the only sign.

import { when } from "./clock.js";
import { isTemplate } from "./countdown.js";
import { html, svg } from "./dom.js";
import { brokenPromise } from "./promise.js";

const DIAMOND = "M12 1 23 12 12 23 1 12Z";
const RING = "M12 2a10 10 0 1 0 .01 0Z";

const CONDITIONS = new Map([
  ["alarm", ["Alarm", `${DIAMOND}M12 7v6M12 16.5v.1`]],
  ["overdue", ["Overdue", `${RING}M12 6v6l4 3`]],
  ["acknowledged", ["Acknowledged", `${DIAMOND}M8 12l3 3 5-5`]],
  ["bad_input", ["Bad input", "M3 3h18v18H3ZM8.5 8.5l7 7M15.5 8.5l-7 7"]],
  ["warning", ["Warning", "M12 2 23 21H1ZM12 9v5M12 17.5v.1"]],
  ["shelved", ["Shelved", "M2 4h20v5H2ZM4 9v11h16V9M10 13h4"]],
  ["waiting", ["Waiting", "M5 2h14L12 12l7 10H5l7-10Z"]],
  ["ok", ["OK", "M3 13l6 6L21 6"]],
  ["paused", ["Paused", "M8 4v16M16 4v16"]],
  ["done", ["Done", "M3 13l6 6L21 6"]],
  ["unknown", ["Unknown", `${RING}M9 9a3 3 0 1 1 3 3v1.5M12 17v.1`]],
]);

export const isCondition = (name) => !["done", "unknown"].includes(name) && CONDITIONS.has(name);

export function badge(condition, headline) {
  const [word, shape] = CONDITIONS.get(condition);
  const icon = svg(
    "svg",
    { viewBox: "-1 -1 26 26", "aria-hidden": "true" },
    svg("path", { d: shape }),
  );
  return html(
    "span",
    { class: "badge", "data-condition": headline && condition },
    icon,
    headline ?? word,
  );
}

/** While the daemon is out of touch, nobody can say that a chart is well. */
export function conditionOf(chart, sound) {
  return chart.condition === "ok" && !sound ? "unknown" : chart.condition;
}

/** Each sentence stands with its own time, or the wrong part might be set aside. */
export function signalLines({ signals }, timed = signals.length > 1) {
  const name = (place) =>
    place === 0 ? "First" : place === signals.length - 1 ? "Latest" : "Then";
  return signals.map(({ time, summary }, place) => {
    const label = [signals.length > 1 && name(place), time && when(time)]
      .filter(Boolean)
      .join(", ");
    return html(
      "div",
      { class: "summary" },
      timed && html("span", { class: "when" }, `${label} `),
      summary,
    );
  });
}

function story(chart) {
  const unsampled = isTemplate(chart.next)
    ? "This input reached no machine's chart"
    : `No sample ${chart.samples ? "under the new design " : ""}yet`;
  const notes = [
    chart.signals.length === 1 && `Raised ${when(chart.signals[0].time)}`,
    chart.alarm === "acknowledged" &&
      `Acknowledged by ${chart.acknowledged_by ?? "someone unnamed"}`,
    chart.shelved_until && `Shelved until ${when(chart.shelved_until)}`,
    chart.learning && `Learning: ${chart.learnt.samples} of ${chart.learnt.needed} samples`,
    chart.learnt && !chart.learning && "Ready for limits",
    chart.overdue && "The sample has not come",
    chart.condition === "warning" && "In the warning region",
    !chart.alarm_id && (chart.last_time ? `Last sample ${when(chart.last_time)}` : unsampled),
  ];
  return [
    signalLines(chart),
    chart.input_problem && html("div", { class: "input-problem" }, chart.input_problem),
    chart.promise.broken && html("div", { class: "input-problem" }, brokenPromise(chart.promise)),
    html("div", { class: "quiet" }, notes.filter(Boolean).join(" · ")),
  ];
}

/** A chart's title under the tag `heading`, a quiet subtitle, and its story. */
export function described(chart, heading, subtitle) {
  return html(
    "div",
    { class: "about" },
    html(
      "div",
      { class: "names" },
      html(heading, {}, chart.title),
      html("span", { class: "quiet" }, subtitle),
    ),
    story(chart),
  );
}
