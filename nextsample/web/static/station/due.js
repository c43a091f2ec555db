// What is due at a station, in order.

import { confirmed } from "../clock.js";
import { badge, conditionOf } from "../conditions.js";
import { countdown } from "../countdown.js";
import { html } from "../dom.js";
import { listed } from "../words.js";
import { draftOf } from "./drafts.js";
import { limitsText } from "./entry.js";

/** Another product's schedule has stood still since it last ran, so it is never late. */
export function dueOf({ entry, next }) {
  if (!entry?.due) return Infinity;
  const due = Date.parse(entry.due);
  return entry.product === (next.product ?? null) ? due : Math.max(due, confirmed());
}

/** All that is due now keeps the station's own order. `isEntered` charts go last. */
export function inOrder(charts, isEntered) {
  const rank = (chart) => (isEntered(chart) ? 1e18 : Math.max(dueOf(chart), confirmed()));
  const byUrgency = (chart) => Number(!chart.next.confirming);
  return [...charts].sort((a, b) => rank(a) - rank(b) || byUrgency(a) - byUrgency(b) || 0);
}

export function asked({ entry, next }) {
  const reason = next.confirming
    ? "Confirming"
    : entry.reason === "routine"
      ? "Routine"
      : "Additional";
  const names = entry.variables.map(({ name }) => name).filter(Boolean);
  const what = [
    entry.product && `Product ${entry.product}`,
    listed(names, 6),
    `n\u00a0=\u00a0${entry.n}`,
  ];
  return html(
    "div",
    { class: "asked", "data-reason": reason === "Routine" ? "routine" : "additional" },
    html("span", { class: "reason" }, `${reason} sample`),
    html("span", { class: "what" }, what.filter(Boolean).join(" · ")),
  );
}

/** A station with a round has one countdown. */
export function roundCard({ next, charts }, { live }) {
  const titles = (names) => charts.filter((x) => names.includes(x.chart)).map((x) => x.title);
  const doubts = titles(next.in_doubt);
  const left = next.charts.length < charts.filter((chart) => chart.next.due).length;
  const why = `${listed(doubts, 4)} ${doubts.length > 1 ? "are" : "is"} in doubt.`;
  return html(
    "section",
    { class: "card round asked", "data-reason": next.reason, "aria-label": "Next round" },
    html(
      "div",
      {},
      html("div", { class: "reason" }, next.reason === "routine" ? "Next round" : "Short round"),
      doubts.length > 0 && html("div", {}, why),
      left && html("div", { class: "quiet" }, `To measure: ${listed(titles(next.charts), 6)}`),
    ),
    countdown({ due: next.due, paused: true }, live),
  );
}

export function dueItem(chart, { isChosen, isEntered, product, hasRound }, { live, sound }) {
  const { entry } = chart;
  const [condition, due] = [conditionOf(chart, sound), dueOf(chart)];
  const next = { due: due < Infinity ? new Date(due).toISOString() : null, paused: true };
  const draft = draftOf(chart);
  const unfinished = draft?.isBad ? "Unfinished, with a bad part" : "Unfinished";
  const unfit = product ? `Not measured on product ${product}` : "Choose the product first";
  return html(
    "li",
    {},
    html(
      "button",
      {
        type: "button",
        "data-chart": chart.chart,
        "data-condition": condition,
        "aria-current": isChosen && "true",
      },
      html("span", { class: "names" }, html("b", {}, chart.title), badge(condition)),
      entry && asked(chart),
      !isChosen && draft && badge(draft.isBad ? "alarm" : "warning", unfinished),
      entry?.variables.length === 1 &&
        html("span", { class: "quiet" }, limitsText({ ...entry.variables[0], name: null })),
      !entry
        ? html("span", { class: "quiet" }, unfit)
        : isEntered
          ? html("span", { class: "countdown" }, "Entered")
          : hasRound
            ? html(
                "span",
                { class: "quiet" },
                due <= confirmed() ? "To measure now" : "Waits for the round",
              )
            : countdown(next, live),
    ),
  );
}
