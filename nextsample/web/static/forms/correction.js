// Correcting or voiding one sample.

import { chartRoute, Commands } from "../api.js";
import { when } from "../clock.js";
import { html } from "../dom.js";
import { action, Complaint, dialog, field, form, input, submit } from "./controls.js";
import { Doubt, numbersOf, readNumber } from "./numbers.js";

/** The promise has the daemon's sentence, or nothing if the dialog was cancelled. */
export function correct(chart, point) {
  const sample = JSON.parse(JSON.stringify(point.sample));
  const numbers = numbersOf(sample).map((each) => ({
    ...each,
    control: input({ value: each.value }),
    doubt: new Doubt(),
  }));
  const isSame = chart.entry?.variables.length === 1 && chart.entry.product == point.product;
  const { unit, likely } = isSame ? chart.entry.variables[0] : {};
  const lot = input({ value: point.context?.lot ?? "", maxlength: 60 });
  const reason = input({ maxlength: 4000 });
  const [commands, complaint] = [new Commands(), new Complaint()];

  const send = async (close, command) => {
    const note = reason.value.trim();
    if (!note) return complaint.say("Give the reason.", reason);
    const answer = await commands.send(chartRoute(chart.chart), {
      ...command,
      seq: point.seq,
      note,
    });
    if (answer.ok) close(answer.detail);
    else complaint.say(answer.detail);
  };
  const replace = (close) => {
    for (const { control, set, doubt } of numbers) {
      const { value, problem } = readNumber(control.value, { unit });
      if (problem) return complaint.say(problem, control);
      const isNew = control.value !== control.defaultValue && "values" in sample;
      const question = isNew && doubt.about(value, likely);
      if (question) return complaint.say(question, control);
      set(value);
    }
    const context = lot.value === lot.defaultValue ? {} : { context: { lot: lot.value.trim() } };
    return send(close, { command: "correct", sample: { ...sample, ...context } });
  };

  return dialog(`${chart.title}, sample of ${when(point.time)}`, (close) =>
    form(
      { class: "stacked" },
      () => replace(close),
      html(
        "div",
        { class: "readings" },
        numbers.map(({ label, control }) => field(label, control)),
      ),
      field("Lot", lot),
      field("Reason", reason),
      html("p", { class: "quiet" }, "The original stays on record, with your name and the reason."),
      complaint.element,
      html(
        "div",
        { class: "toolbar" },
        submit("Save the correction"),
        action("Void the whole sample", () => send(close, { command: "void" })),
      ),
    ),
  );
}
