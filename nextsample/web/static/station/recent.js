// A chart's latest samples, each of which can be corrected.

import { call, chartRoute } from "../api.js";
import { when } from "../clock.js";
import { html, show, table } from "../dom.js";
import { withKey } from "../forms/controls.js";
import { correct } from "../forms/correction.js";
import { mayOperate } from "../forms/login.js";
import { sampleText } from "../forms/numbers.js";
import { verdictBadge } from "./verdict.js";

const SHOWN = 5;

export class Recent {
  element = html("section", { class: "card", hidden: "" });
  #chart = null;
  #points = [];
  #stamp = null;
  #done;

  /** `done` is told the answer to a correction. */
  constructor(done) {
    this.#done = done;
    this.element.addEventListener("click", ({ target }) => {
      const seq = Number(target.closest("button")?.dataset.seq);
      if (seq) this.#correct(this.#points.find((point) => point.seq === seq && !point.voided));
    });
  }

  async follow(chart) {
    const stamp = JSON.stringify([chart?.chart, chart?.samples, chart?.corrections]);
    if (stamp === this.#stamp) return;
    this.#stamp = stamp;
    const answer =
      chart && (await call("GET", `${chartRoute(chart.chart)}/history?limit=${SHOWN}`));
    if (stamp !== this.#stamp) return;
    const points = (answer?.body.entries ?? []).map((point) => ({ ...point, ...point.recomputed }));
    [this.#chart, this.#points] = [chart, points];
    // The daemon shows a sample a moment before the store has it.
    if (chart && (points[0]?.seq ?? 0) < chart.samples) this.#stamp = null;
  }

  async correctLatest(chart) {
    this.#stamp = null;
    await this.follow(chart);
    return this.#correct(this.#points.find((point) => !point.voided));
  }

  async #correct(point) {
    if (!point || !mayOperate() || document.querySelector("dialog")) return;
    const chart = this.#chart;
    const answer = await correct(chart, point);
    if (answer) this.#done(answer, chart);
  }

  draw() {
    this.element.hidden = this.#points.length === 0;
    if (this.element.hidden) return;
    const latest = this.#points.find((point) => !point.voided);
    show(
      this.element,
      html("h2", {}, `Latest samples of ${this.#chart.title}`),
      table(
        "recent",
        [
          "When",
          "Readings",
          "Result",
          this.#points[0].product ? "Product, lot" : "Lot",
          "Who",
          "Change",
        ],
        this.#points.map((point) => row(point, point === latest)),
      ),
    );
  }
}

function row(point, isLatest) {
  const { seq, voided, correction } = point;
  const label = `Correct the sample of ${when(point.time, true)}`;
  const button = { type: "button", class: "button", "data-seq": seq, "aria-label": label };
  return html(
    "tr",
    {},
    html("td", { class: "time" }, when(point.time)),
    html("td", {}, html(voided ? "s" : "span", {}, sampleText(point.sample))),
    html("td", {}, verdictBadge(point)),
    html(
      "td",
      { class: "word" },
      [point.product, point.context?.lot].filter((x) => x != null).join(", "),
    ),
    html("td", { class: "word" }, point.by),
    html(
      "td",
      {},
      voided
        ? html("small", {}, `${correction.by ?? "Someone"}: ${correction.note}`)
        : mayOperate() && html("button", button, isLatest ? withKey("Correct", "F8") : "Correct"),
    ),
  );
}
