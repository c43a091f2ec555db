// A station: what is due, the fields to enter it, the verdict, and its alarms.

import { addressOf, encoded } from "../address.js";
import { call, stationRoute } from "../api.js";
import { confirmed } from "../clock.js";
import { html, show } from "../dom.js";
import { ask } from "../feed.js";
import { AlarmCards } from "../forms/alarm.js";
import { loginForm, mayOperate, who } from "../forms/login.js";
import { takeStaleDrafts } from "./drafts.js";
import { asked, dueItem, dueOf, inOrder, roundCard } from "./due.js";
import { EntryForm, limitsText } from "./entry.js";
import { Heading } from "./heading.js";
import { enter, entries } from "./outbox.js";
import { Recent } from "./recent.js";
import { Verdict } from "./verdict.js";

const MOST_LIMITS = 12;

export class StationView {
  #station = null;
  #unknown = false;
  #health = {};
  #polls = 0;
  #order = [];
  /** The name of the chart in the form, and whether a person has picked it. */
  #chosen = null;
  #isPicked = false;
  /** By chart, its number of samples when an entry was made that it does not show yet. */
  #entered = new Map();
  #form = null;
  #formKey = null;
  #wantsFocus = true;
  #heading;
  #verdict = new Verdict();
  #alarms = new AlarmCards((answer, chart) => this.#tell("Cleared", answer, chart));
  #recent = new Recent((answer, chart) => this.#tell("Changed", answer, chart));
  #list = html("ol", { class: "due-list", "aria-label": "What is due" });
  #round = html("div", {});
  #about = html("div", {});
  #fields = html("div", {});
  #missing = html("p", { class: "empty", hidden: "" });
  #body = html("div", { hidden: "" });
  element = html("div", { class: "station" }, this.#missing, this.#body);

  constructor(name) {
    this.name = name;
    this.#heading = new Heading(name, () => {
      document.activeElement.blur(); // the fields may not be there yet
      this.#form?.focus();
    });
    const entry = html("section", { class: "card entry" }, this.#about, this.#fields);
    const work = html(
      "div",
      {},
      this.#verdict.element,
      this.#alarms.element,
      entry,
      this.#recent.element,
    );
    this.#body.append(
      this.#heading.element,
      this.#round,
      html("div", { class: "columns" }, this.#list, work),
    );
    this.#list.addEventListener("click", ({ target }) => {
      const name = target.closest("button")?.dataset.chart;
      if (name !== undefined) this.#pick(name);
    });
  }

  get isAsking() {
    return this.#formKey === "login";
  }

  keys = {
    F4: () => this.#alarms.focus(),
    F8: () => this.#recent.correctLatest(this.#inReview()),
    F9: () => this.#heading.focusLot(),
    PageDown: () => this.#step(1),
    PageUp: () => this.#step(-1),
  };

  answered(answer) {
    if (answer.status !== 200 || answer.body.outcome !== "charted")
      this.#entered.delete(answer.entry.chart);
    this.#verdict.answered(answer);
  }

  async poll() {
    const [mine, product] = [++this.#polls, this.#heading.product];
    const [{ status }, answer] = await Promise.all([
      ask("status"),
      call("GET", `${stationRoute(this.name)}?${encoded({ product })}`),
    ]);
    if (![200, 404].includes(answer.status)) throw new Error(answer.body.detail);
    if (mine !== this.#polls) return status;
    this.#unknown = answer.status === 404;
    this.#station = this.#unknown ? null : { ...answer.body, product };
    for (const { chart, samples } of this.#station?.charts ?? []) {
      if (samples !== this.#entered.get(chart)) this.#entered.delete(chart);
    }
    return status;
  }

  title() {
    const station = this.#station;
    return station
      ? `${station.condition === "alarm" ? "Alarm: " : ""}${station.title}`
      : this.name;
  }

  #find = (name) => this.#station?.charts.find(({ chart }) => chart === name);
  #inReview = () => this.#find(this.#verdict.chart) ?? this.#find(this.#chosen);

  #pick(name) {
    [this.#chosen, this.#isPicked, this.#wantsFocus, this.#verdict.chart] = [
      name,
      true,
      true,
      null,
    ];
    this.draw(this.#health);
  }

  #step(by) {
    const usable = this.#order.filter(({ entry }) => entry);
    const place = usable.findIndex(({ chart }) => chart === this.#chosen);
    if (usable.length) this.#pick(usable.at((place + by) % usable.length).chart);
  }

  #tell(headline, answer, chart) {
    this.#verdict.say("done", headline, `${chart.title}: ${answer}`);
    this.#wantsFocus = true;
  }

  draw(health) {
    const station = this.#station;
    this.#health = health;
    [this.#body.hidden, this.#missing.hidden] = [!station || !who(), !this.#unknown];
    show(this.#missing, `This plant has no station named “${this.name}”.`);
    if (this.#body.hidden) return;
    if (station.product === this.#heading.product) this.#giveUpDrafts();
    const unsent = new Set(entries().flatMap(({ chart, problem }) => (problem ? [] : [chart])));
    const isEntered = ({ chart }) => unsent.has(chart) || this.#entered.has(chart);
    const charts = (this.#order = inOrder(station.charts, isEntered));
    const chart = this.#choose(charts, (each) => !isEntered(each) && dueOf(each) <= confirmed());
    const { product, has_round: hasRound } = station;
    show(this.#round, hasRound && roundCard(station, health));
    this.#heading.draw(station);
    show(
      this.#list,
      charts.map((each) =>
        dueItem(
          each,
          { isChosen: each === chart, isEntered: isEntered(each), product, hasRound },
          health,
        ),
      ),
    );
    this.#verdict.draw();
    this.#alarms.draw(charts);
    this.#drawEntry(chart);
    if (health.live) this.#recent.follow(this.#inReview());
    this.#recent.draw();
  }

  /** A bad part goes to the daemon at once, which raises its alarm though it rejects the sample. */
  #giveUpDrafts() {
    for (const draft of takeStaleDrafts(this.#station.charts)) {
      const problem = draft.isBad ? null : "It was not finished.";
      const context = { ...this.#heading.context, product: draft.product ?? undefined };
      enter(draft, { ...draft, problem }, context);
      if (draft.chart === this.#chosen) this.#formKey = null;
    }
  }

  /** The form never changes under someone's hands: only from an idle chart to one that is due. */
  #choose(charts, isDue) {
    const [present, first] = [this.#find(this.#chosen), charts[0]];
    const isHeld = present?.entry && (this.#isPicked || this.#form?.isBegun || isDue(present));
    const waits = present?.entry?.due && !isDue(first); // a round always begins at its first chart
    const chart = isHeld || (waits && !this.#station.has_round) ? present : first;
    this.#chosen = chart?.chart ?? null;
    return chart;
  }

  #obstacle(chart) {
    if (!who().has_users) return "This page only reads: the plant has no users yet.";
    if (!mayOperate()) return who().name ? "A viewer can only look." : "Log in to enter samples.";
    if (!chart) return "This station has no machine yet.";
    if (!chart.entry)
      return this.#station.product
        ? "This is not measured on this product."
        : "Choose the product.";
    return chart.entry.due
      ? null
      : `${this.#station.paused ? "The station" : chart.title} is paused.`;
  }

  #drawEntry(chart) {
    const obstacle = this.#obstacle(chart);
    const { due, reason, ...shape } = chart?.entry ?? {};
    const asks = who().has_users && !who().name;
    const key = asks ? "login" : (obstacle ?? JSON.stringify([chart.chart, shape]));
    show(this.#about, obstacle ? html("h2", {}, obstacle) : about(chart));
    if (key !== this.#formKey) {
      if (asks && this.#form)
        this.#verdict.say("warning", "Logged out", "No reading is taken until someone logs in.");
      else if (this.#formKey === "login") this.#verdict.clear();
      this.#wantsFocus ||= this.#fields.contains(document.activeElement);
      this.#form = obstacle ? null : new EntryForm(chart, (entered) => this.#enter(entered));
      this.#fields.replaceChildren(asks ? loginForm() : (this.#form?.element ?? ""));
      this.#formKey = key;
    }
    // A caliper types into whatever has the focus, so the focus must not be left on nothing.
    const isLost = document.activeElement === document.body && getSelection().isCollapsed;
    if (!(this.#wantsFocus || isLost) || document.querySelector("dialog")) return;
    const options = { preventScroll: !this.#wantsFocus };
    if (this.#form) this.#form.focus(options);
    else if (asks) this.#fields.querySelector("input").focus(options);
    else if (chart && !chart.entry && this.#wantsFocus) this.#heading.focusProduct();
    this.#wantsFocus = false;
  }

  #enter(entered) {
    const chart = this.#find(this.#chosen);
    this.#entered.set(chart.chart, chart.samples);
    this.#verdict.sending(chart, entered);
    enter(chart, entered, this.#heading.context);
    [this.#isPicked, this.#wantsFocus] = [false, true];
    this.draw(this.#health);
  }
}

function about(chart) {
  const limits = chart.entry.variables.slice(0, MOST_LIMITS).map(limitsText).filter(Boolean);
  return [
    html(
      "div",
      { class: "toolbar" },
      html("h2", {}, chart.title),
      asked(chart),
      html("a", { href: addressOf({ chart: chart.chart }) }, "Chart"),
    ),
    limits.map((text) => html("p", { class: "limits" }, text)),
    chart.entry.gauge && html("p", { class: "limits" }, `Gauge: ${chart.entry.gauge}`),
    chart.input_problem && html("p", { class: "input-problem" }, chart.input_problem),
  ];
}
