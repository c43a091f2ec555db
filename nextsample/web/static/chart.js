// One chart: its condition, its plots, the diagnosis and the alarm log.

import { accountCard } from "./account.js";
import { button, place } from "./address.js";
import { countOf, paging, productInView, productOf, productTabs } from "./browse.js";
import { Canvas } from "./canvas.js";
import { confirmed, dateOf } from "./clock.js";
import { badge, conditionOf, described } from "./conditions.js";
import { countdown, instruction, isTemplate } from "./countdown.js";
import { diagnosis } from "./diagnosis.js";
import { html, show } from "./dom.js";
import { ask, Stored } from "./feed.js";
import { AlarmCards } from "./forms/alarm.js";
import { correct } from "./forms/correction.js";
import { limitsCard, newLimits } from "./forms/limits.js";
import { mayOperate } from "./forms/login.js";
import { alarmLog } from "./log.js";
import { emptyPlotsOf, plotsOf } from "./panels.js";
import { pointDetails } from "./point.js";
import { promiseCard } from "./promise.js";
import { readingPlots } from "./readings.js";
import { counted, whole } from "./words.js";

function trouble({ problem }, what) {
  const why = problem?.status ? problem.message : "the daemon does not answer";
  return (
    problem && html("p", { class: "trouble", role: "alert" }, `${what} cannot be read: ${why}.`)
  );
}

export class ChartView {
  #chart = null;
  #unknown = false;
  #stalled = null;
  #drawn = [];
  #window = new Stored("points", () => this.#want());
  #point = new Stored("point", () => this.#want());
  #log = new Stored("log", () => this.#want());
  #canvas = new Canvas("Control chart");
  #readings = new Canvas("Readings against their tolerance", 0.6);
  #readingsCard = html(
    "section",
    { class: "card tolerances", hidden: "" },
    html("h2", {}, "Single readings against the tolerance"),
    this.#readings.element,
  );
  #alarms = new AlarmCards(undefined, true);
  keys = { F4: () => this.#alarms.focus() };
  #head = html("div", {});
  #tools = html("div", {});
  #cards = html("div", { class: "cards" });
  #body = html(
    "div",
    { hidden: "" },
    html("section", { class: "card" }, this.#tools, this.#canvas.element),
    this.#readingsCard,
    this.#cards,
  );
  #account = html("div", {});
  element = html("div", {}, this.#head, this.#alarms.element, this.#body, this.#account);

  constructor(name) {
    this.name = name;
    this.#account.addEventListener("click", ({ target }) => {
      if (target.matches(".rebaseline") && !document.querySelector("dialog"))
        newLimits(this.#chart);
    });
    this.#cards.addEventListener("click", ({ target }) => {
      if (target.matches(".correct") && !document.querySelector("dialog"))
        correct(this.#chart, this.#point.value.point);
    });
  }

  async poll() {
    try {
      const { status, chart } = await ask("chart", { chart: this.name });
      [this.#chart, this.#unknown] = [chart, false];
      // What the daemon knows while its store fails is written only later.
      this.#stalled = status.store_problem;
      this.#want();
      return status;
    } catch (error) {
      if (error.status !== 404) throw error;
      [this.#chart, this.#unknown] = [null, true];
      return (await ask("overview")).status;
    }
  }

  /** The place in the history: undefined while the chart follows its newest point. */
  #to() {
    const { to } = place();
    return to < this.#chart.samples ? to : undefined;
  }

  #want() {
    if (!this.#chart) return;
    const { count, point, log } = place();
    const { chart, samples, corrections, alarm_id, alarm_events, paused, shelved_until } =
      this.#chart;
    const to = this.#to();
    const workflow = [
      this.#chart.signalled,
      corrections,
      alarm_id,
      alarm_events,
      paused,
      shelved_until,
      this.#stalled,
    ].join();
    this.#window.want(
      { chart, to, count: countOf(count, this.#chart) },
      to ? corrections : `${samples} ${workflow}`,
    );
    this.#log.want({ chart, up_to: log }, log ? "" : workflow);
    if (point) this.#point.want({ chart, seq: point }, `${point <= samples} ${corrections}`);
  }

  title() {
    const chart = this.#chart;
    return chart ? `${chart.condition === "alarm" ? "Alarm: " : ""}${chart.title}` : this.name;
  }

  draw(health) {
    const plotted = this.#chart && (this.#chart.samples > 0 || !isTemplate(this.#chart.next));
    this.#body.hidden = !(plotted && (this.#window.value || this.#window.problem));
    show(
      this.#account,
      this.#chart && [
        limitsCard(this.#chart),
        promiseCard(this.#chart.promise),
        accountCard(this.#chart.input),
      ],
    );
    show(
      this.#head,
      html("a", { class: "back", href: "#" }, "‹ All charts"),
      this.#chart && head(this.#chart, health),
      this.#unknown &&
        html("p", { class: "empty" }, `This plant has no chart named “${this.name}”.`),
    );
    this.#alarms.draw(this.#chart ? [this.#chart] : []);
    if (this.#body.hidden) return;
    const inputs = [
      JSON.stringify([
        this.#chart,
        this.#canvas.size(),
        location.hash,
        mayOperate(),
        dateOf(confirmed()),
      ]),
      ...[this.#window, this.#point, this.#log].flatMap(({ value, problem }) => [value, problem]),
    ];
    if (inputs.some((input, at) => input !== this.#drawn[at])) this.#drawHistory();
    this.#drawn = inputs;
  }

  #drawHistory() {
    const [chart, asked, to] = [this.#chart, place(), this.#to()];
    const held = this.#window.value ?? { points: [], layouts: {}, older: false };
    const alarmed = chart.alarm === "active" ? [chart.alarm_seq] : [];
    const product = productInView(held.points, asked.product, [asked.point, ...alarmed]);
    const points = held.points.filter((point) => productOf(point) === product);
    const redesigned =
      !to &&
      points.length > 0 &&
      product === productOf(chart.next) &&
      points.at(-1).design !== chart.layout.hash;
    show(
      this.#tools,
      html("nav", { class: "toolbar" }, paging(held, chart, to, countOf(asked.count, chart))),
      html(
        "nav",
        { class: "products", "aria-label": "Products" },
        productTabs(held.points, product),
      ),
      trouble(this.#window, "The points"),
      redesigned &&
        html(
          "p",
          { class: "trouble" },
          "The design has changed since the last point. The next one gets new limits.",
        ),
    );
    this.#canvas.draw(
      points.length ? plotsOf(points, held.layouts) : emptyPlotsOf(chart.layout),
      points,
      asked.point,
    );
    const readings = readingPlots(points);
    this.#readingsCard.hidden = readings.plots.length === 0;
    if (readings.plots.length) this.#readings.draw(readings.plots, readings.points, asked.point);
    const inView = (seq) => held.points.some((point) => point.seq === seq);
    show(
      this.#cards,
      asked.point ? this.#pointCard(asked.point, held) : chart.diagnosis && alarmCard(chart),
      html(
        "section",
        { class: "card" },
        html("h2", {}, "Alarm log"),
        trouble(this.#log, "The log"),
        this.#log.value && alarmLog(this.#log.value, asked.log !== undefined, inView),
      ),
    );
  }

  #pointCard(seq, { points, layouts }) {
    const stored = this.#point.value;
    return html(
      "section",
      { class: "card chosen" },
      html(
        "div",
        { class: "toolbar" },
        html("h2", {}, `Point ${whole(seq)}`),
        mayOperate() &&
          stored?.point.seq === seq &&
          !stored.point.voided &&
          html("button", { type: "button", class: "button correct" }, "Correct or void"),
        button("Close", { point: null }),
      ),
      trouble(this.#point, "The point"),
      stored?.point.seq === seq &&
        pointDetails(
          stored,
          points.find((point) => point.seq === seq),
          layouts,
        ),
    );
  }
}

function head(chart, { live, sound }) {
  const condition = conditionOf(chart, sound);
  const about = [
    chart.title !== chart.chart && chart.chart,
    chart.kind_title,
    counted(chart.signalled, "signal"),
    chart.rejected > 0 && `${whole(chart.rejected)} rejected`,
  ];
  return html(
    "div",
    { class: "row head", "data-condition": condition },
    badge(condition),
    described(chart, "h1", about.filter(Boolean).join(" · ")),
    instruction(chart.next),
    countdown(chart.next, live),
  );
}

function alarmCard(chart) {
  return html(
    "section",
    { class: "card" },
    html(
      "h2",
      {},
      chart.diagnosis.charted === false
        ? "Diagnosis"
        : `Diagnosis of point ${whole(chart.alarm_seq)}`,
    ),
    diagnosis(chart.diagnosis),
  );
}
