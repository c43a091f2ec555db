// What has become of all that a chart has received.

import { html, table } from "./dom.js";
import { label, whole } from "./words.js";

const OUTCOMES = ["charted", "collected", "rejected", "duplicate", "passed_over"];

const REASONS = new Map([
  ["rejected/malformed", "The message could not be read"],
  ["rejected/too_large", "The message was too large"],
  ["rejected/not_a_number", "The value was not a number"],
  ["rejected/wrong_size", "The sample had too many or too few readings"],
  ["rejected/missing_variable", "A variable was missing"],
  ["rejected/out_of_range", "The value was impossible for this chart"],
  ["rejected/bad_quality", "The sender marked it as bad or missing"],
  ["rejected/unknown_product", "Its product has no design"],
  ["rejected/unknown_machine", "Its machine could not be given a chart"],
  ["rejected/paused", "The chart was paused"],
  ["rejected/internal_error", "It met a fault in nextsample"],
  ["duplicate/id", "Its id and readings had come before"],
  ["duplicate/time", "Its time and readings had come before"],
  ["passed_over/no_value", "The message did not hold the value"],
  ["passed_over/other_values", "The message held only other values"],
  ["passed_over/not_triggered", "The trigger had not changed"],
  ["passed_over/not_due", "No sample was due"],
  ["passed_over/not_asked", "The next sample did not need this variable"],
  ["passed_over/paused", "The chart was paused"],
  ["passed_over/retained", "The broker had retained it, and nothing showed it to be new"],
  ["passed_over/first_total", "It was the first running total, from which the rest count"],
  ["passed_over/old_total", "It was older than the running total before it"],
]);

function term(sign, count, name) {
  return html(
    "span",
    { class: count ? "term" : "term quiet" },
    sign,
    html("b", {}, whole(count)),
    ` ${name.replace("_", " ")}`,
  );
}

function reasonRow([key, count]) {
  const [outcome, reason] = key.split("/");
  return html(
    "tr",
    {},
    html("td", { class: "number" }, whole(count)),
    html("th", { scope: "row" }, label(outcome)),
    html("td", {}, REASONS.get(key) ?? label(reason)),
  );
}

export function accountCard(input) {
  const reasons = Object.entries(input.reasons).sort(([, a], [, b]) => b - a);
  return html(
    "section",
    { class: "card account" },
    html("h2", {}, "Input"),
    html(
      "p",
      { class: "sum" },
      term("", input.received, "received"),
      OUTCOMES.map((name, at) => [" ", term(at ? "+ " : "= ", input[name], name)]),
    ),
    reasons.length > 0 && table("reasons", ["Readings", "Outcome", "Why"], reasons.map(reasonRow)),
    input.collected > 0 &&
      html(
        "p",
        { class: "footnote quiet" },
        "A reading is collected while its sample is unfinished. The one that completes it is charted.",
      ),
  );
}
