// New limits from the stored samples: an engineer sees them beside the old, and puts them in force.

import { encoded } from "../address.js";
import { call, chartRoute, Commands, sentence } from "../api.js";
import { when } from "../clock.js";
import { html, show, table } from "../dom.js";
import { Complaint, dialog, field, form, input, options, submit } from "./controls.js";
import { who } from "./login.js";

const PATIENCE = 310_000;

export function limitsCard({ learnt, rebaselined }) {
  const isEngineer = who()?.role === "engineer";
  const story = learnt
    ? learnt.samples < learnt.needed
      ? `Learning: ${learnt.samples} of ${learnt.needed} samples. Until then, a shift may be taken for the usual.`
      : "It has learnt enough for limits, and judges by what it has learnt until an engineer sets them."
    : rebaselined
      ? `Set by ${rebaselined.by ?? "someone unnamed"}, ${when(rebaselined.time)}: ${rebaselined.note}`
      : "As the plant file has them.";
  return (
    (learnt || rebaselined || isEngineer) &&
    html(
      "section",
      { class: "card" },
      html(
        "div",
        { class: "toolbar" },
        html("h2", {}, "Limits"),
        isEngineer && html("button", { type: "button", class: "button rebaseline" }, "New limits"),
      ),
      html("p", {}, story),
    )
  );
}

export function newLimits(chart) {
  const product = html("select", {}, options(chart.products));
  product.value = chart.next.product ?? "";
  const [since, reason] = [input({ placeholder: "30d, or a date" }), input({ maxlength: 4000 })];
  const [complaint, result] = [new Complaint(), html("div", { role: "status" })];
  const route = chartRoute(chart.chart);

  const offer = (close, proposal) => {
    const commands = new Commands();
    const apply = async () => {
      if (!reason.value.trim()) return complaint.say("Give the reason.", reason);
      const { product, replaces } = proposal;
      const command = { command: "rebaseline", product, replaces, design: proposal.new.design };
      const answer = await commands.send(route, { ...command, note: reason.value.trim() });
      if (answer.ok) close();
      else complaint.say(answer.detail);
    };
    const row = ([name, ...sides]) =>
      html(
        "tr",
        {},
        html("th", { scope: "row" }, name),
        sides.map((x) => html("td", {}, x)),
      );
    result.replaceChildren(
      html("p", {}, proposal.title),
      table("comparison", ["Figure", "In force", "Proposed"], proposal.rows.map(row)),
      ...proposal.warnings.map((text) => html("p", { class: "trouble" }, text)),
      form({ class: "stacked" }, apply, field("Reason", reason), submit("Put in force")),
    );
    reason.focus();
  };
  const propose = async (close) => {
    complaint.say(null);
    show(result, "Working out the limits…");
    const query = encoded({ product: product.value, since: since.value.trim() });
    const { status, body } = await call("POST", `${route}/rebaseline?${query}`, {}, PATIENCE);
    if (status === 200) return offer(close, body);
    show(result);
    complaint.say(sentence(body.detail), since);
  };

  return dialog(`New limits for ${chart.title}`, (close) =>
    html(
      "div",
      { class: "stacked" },
      form(
        { class: "inline" },
        () => propose(close),
        chart.products.length > 1 && field("Product", product),
        field("Samples since", since),
        submit("Propose"),
      ),
      result,
      complaint.element,
    ),
  );
}
