// A standing alarm: what has happened, what to do, and the means to acknowledge and clear it.

import { chartRoute, Commands } from "../api.js";
import { signalLines } from "../conditions.js";
import { html, show } from "../dom.js";
import { action, Complaint, field, form, input, options, withKey } from "./controls.js";
import { mayOperate, who } from "./login.js";

export class AlarmCard {
  #commands = new Commands();
  #complaint = new Complaint();
  #story = html("div", {});
  #action = input({ maxlength: 4000 });
  #confirm = html("input", { type: "checkbox" });
  #acknowledge = action(withKey("Acknowledge", "F4"), () => this.#sendAcknowledge(), {
    class: "button primary",
  });
  #chart;
  #cause;
  #form;
  #done;

  /** `done` is told the answer to `clear`. A `brief` card leaves out what its view has said. */
  constructor(chart, done, brief = false) {
    [this.#chart, this.#done, this.brief] = [chart, done, brief];
    const { causes } = who();
    this.#cause = causes.length
      ? html("select", {}, options(causes, "Choose…"))
      : input({ maxlength: 200 });
    this.#confirm.checked = chart.confirm;
    this.#form = form(
      { class: "inline" },
      () => this.#sendClear(),
      this.#acknowledge,
      field("Cause", this.#cause),
      field("Action taken", this.#action),
      html("label", { class: "check" }, this.#confirm, "Then measure again"),
      html("button", { class: "button" }, "Clear"),
    );
    this.element = html(
      "section",
      { class: "card alarm", "aria-label": `Alarm of ${chart.title}` },
      this.#story,
      this.#form,
      this.#complaint.element,
    );
  }

  focus() {
    (this.#acknowledge.hidden ? this.#cause : this.#acknowledge).focus();
  }

  draw(chart) {
    this.#chart = chart;
    const isActive = chart.alarm === "active";
    const state = isActive
      ? "Alarm"
      : `Acknowledged by ${chart.acknowledged_by ?? "someone unnamed"}`;
    this.element.dataset.condition = isActive ? "alarm" : "acknowledged";
    this.element.hidden = this.brief && !chart.reaction && !mayOperate();
    this.#form.hidden = !mayOperate();
    this.#acknowledge.hidden = !isActive;
    show(
      this.#story,
      !this.brief && [html("h2", {}, `${chart.title} · ${state}`), signalLines(chart, true)],
      chart.reaction && html("p", { class: "reaction" }, chart.reaction),
    );
  }

  async #send(command) {
    const { chart, alarm_id } = this.#chart;
    const answer = await this.#commands.send(chartRoute(chart), { ...command, alarm_id });
    this.#complaint.say(answer.ok ? null : answer.detail);
    return answer;
  }

  async #sendAcknowledge() {
    if ((await this.#send({ command: "acknowledge" })).ok) this.#cause.focus();
  }

  async #sendClear() {
    const cause = this.#cause.value.trim();
    // A number here has come from a caliper.
    if (!cause || /^[+-]?\d*[.,]\d+/.test(cause))
      return this.#complaint.say("Say what caused it.", this.#cause);
    const [action, confirm] = [this.#action.value.trim() || null, this.#confirm.checked];
    const answer = await this.#send({ command: "clear", cause, action, confirm });
    if (answer.ok) this.#done(answer.detail, this.#chart);
  }
}

/** The cards of some charts. Each keeps what has been typed into it. */
export class AlarmCards {
  element = html("div", {});
  #cards = new Map();

  constructor(done = () => {}, brief = false) {
    [this.done, this.brief] = [done, brief];
  }

  draw(charts) {
    const standing = new Map(charts.filter((c) => c.alarm_id).map((c) => [c.alarm_id, c]));
    for (const [id, card] of this.#cards) {
      if (standing.has(id)) continue;
      card.element.remove();
      this.#cards.delete(id);
    }
    for (const [id, chart] of who() ? standing : []) {
      if (!this.#cards.has(id)) {
        this.#cards.set(id, new AlarmCard(chart, this.done, this.brief));
        this.element.append(this.#cards.get(id).element);
      }
      this.#cards.get(id).draw(chart);
    }
  }

  /** The first, or the one after that which has the focus. */
  focus() {
    const cards = [...this.#cards.values()];
    const place = cards.findIndex((card) => card.element.contains(document.activeElement));
    cards[(place + 1) % cards.length]?.focus();
  }
}
