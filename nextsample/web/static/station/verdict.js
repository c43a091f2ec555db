// What has become of the latest entry, and of those that the daemon has not taken.

import { call, chartRoute } from "../api.js";
import { when } from "../clock.js";
import { badge } from "../conditions.js";
import { html, show } from "../dom.js";
import { action } from "../forms/controls.js";
import { plain, sampleText } from "../forms/numbers.js";
import { discard, entries, isLate, retry } from "./outbox.js";

function judged(point) {
  if (!point) return ["ok", "Stored"];
  if (point.out_of_tolerance) return ["alarm", "Out of tolerance"];
  if (point.signal) return ["alarm", "Out of control"];
  if (point.region === "warning") return ["warning", "Warning"];
  return ["ok", "OK"];
}

export function verdictBadge(point) {
  return point.voided ? html("span", { class: "quiet" }, "Voided") : badge(...judged(point));
}

export class Verdict {
  #latest = html("div", { role: "status" });
  #unsent = html("div", {});
  #drawn = "";
  element = html("div", {}, this.#latest, this.#unsent);
  /** The chart of the latest entry. */
  chart = null;

  say(condition, headline, ...lines) {
    show(
      this.#latest,
      html(
        "div",
        { class: "verdict", "data-condition": condition },
        badge(condition, headline),
        html(
          "div",
          {},
          lines.map((line) => html("div", {}, line)),
        ),
      ),
    );
  }

  clear = () => show(this.#latest);

  /** The verdict before it must not pass for this one's. */
  sending({ chart, title }, { sample, isBad }) {
    this.chart = chart;
    const text = `${title}: ${sampleText(sample)}`;
    if (isBad) this.say("alarm", "Out of tolerance", text, "Not stored yet.");
    else this.say("waiting", "Sending", text);
  }

  async answered({ entry, status, body }) {
    if (status !== 200) return this.clear();
    let [point] = body.points;
    if (body.outcome === "duplicate") {
      const earlier = await call("GET", `${chartRoute(entry.chart)}/history?limit=50`);
      point = earlier.body.entries?.find(({ sample_id }) => sample_id === entry.id);
    }
    const { due, reason } = body.next;
    const next = `${reason === "routine" ? "Next" : "An additional"} sample is due ${due && when(due)}`;
    this.say(
      ...judged(point),
      `${entry.title}: ${sampleText(entry.sample)}`,
      entry.context.measured_again &&
        `Measured again, and left out: ${entry.context.measured_again.map(plain).join(" · ")}`,
      due && `Stored. ${next}.`,
    );
  }

  draw() {
    const unsent = entries().filter(isLate);
    const drawn = JSON.stringify(unsent);
    if (drawn !== this.#drawn) this.#unsent.replaceChildren(...unsent.map(unsentCard));
    this.#drawn = drawn;
  }
}

function unsentCard(entry) {
  const what = `${entry.title}, ${when(entry.taken)}: ${sampleText(entry.sample)}.`;
  const why = entry.problem ?? "It is kept on this device, and will be sent by itself.";
  return html(
    "div",
    { class: "trouble toolbar unsent", role: "alert" },
    entry.isBad && badge("alarm", "Out of tolerance"),
    html("span", {}, `${entry.problem ? "Not charted" : "Not confirmed yet"}: ${what} ${why}`),
    entry.problem && [
      action("Send again", () => retry(entry)),
      action("Discard", () => discard(entry)),
    ],
  );
}
