// The fields for one sample. A caliper that types a number and Enter can fill them alone.

import { html } from "../dom.js";
import { Complaint, field, form, input, submit } from "../forms/controls.js";
import { Doubt, isOutside, plain, range, readNumber } from "../forms/numbers.js";
import { draftOf, keepDraft } from "./drafts.js";

const MOST_FIELDS = 300;

export function limitsText({ name, nominal, lsl, usl, unit }) {
  const parts = [
    nominal != null && `nominal ${plain(nominal)}${unit ? `\u00a0${unit}` : ""}`,
    (lsl != null || usl != null) && `tolerance ${range([lsl, usl], unit)}`,
  ].filter(Boolean);
  const text = parts.join(", ") || (unit ? `in ${unit}` : "");
  return name ? [name, text].filter(Boolean).join(": ") : text;
}

/** Part by part, since that is how they are picked up. */
function fieldsOf({ takes, n, variables }) {
  if (takes !== "readings") {
    const count = {
      ...variables[0],
      label: n > 1 && takes === "count" ? `Count in ${n}` : "Count",
    };
    const size = { label: "Inspected", usual: n };
    return [{ ...count, whole: true }, ...(takes === "count" ? [] : [size])];
  }
  return Array.from({ length: Math.min(n, MOST_FIELDS + 1) }, (_, part) =>
    variables.map((variable) => ({
      ...variable,
      label: `${variable.name ?? "Reading"}${n > 1 ? ` ${part + 1}` : ""}`,
    })),
  ).flat();
}

export class EntryForm {
  #complaint = new Complaint();
  #fields;
  #chart;
  #done;

  /** `done` gets the `sample`, whether it `isBad`, and the readings that were `dropped`. */
  constructor(chart, done) {
    const { title, entry } = chart;
    [this.#chart, this.#done] = [chart, done];
    const fields = fieldsOf(entry);
    const typed = new Map(draftOf(chart)?.typed);
    this.#fields =
      fields.length > MOST_FIELDS ? [] : fields.map((each) => this.#field(each, typed));
    const inputs = this.#fields.map(({ label, control }) => field(label, control));
    this.element = inputs.length
      ? form(
          { "aria-label": `Sample of ${title}` },
          () => this.#submit(),
          html("div", { class: "readings" }, inputs, submit("Save")),
          this.#complaint.element,
        )
      : html("p", { class: "trouble" }, "This sample is too large to enter by hand.");
  }

  get isBegun() {
    return this.#fields.some(({ control, usual }) => control.value !== String(usual ?? ""));
  }

  focus(options) {
    (this.#fields.find(({ control }) => !control.value) ?? this.#fields[0])?.control.focus(options);
  }

  #field(about, typed) {
    // A tablet's decimal keys have no minus.
    const isPositive = about.whole || (about.likely ?? about.plausible ?? [about.lsl])[0] > 0;
    const control = input({ inputmode: isPositive ? "decimal" : null, enterkeyhint: "next" });
    const own = { ...about, control, doubt: new Doubt() };
    control.value = typed.get(about.label) ?? about.usual ?? "";
    this.#mark(own);
    control.addEventListener("input", () => {
      this.#mark(own, false);
      this.#keep();
    });
    control.addEventListener("blur", () => {
      if (!control.isConnected || !control.value || !draftOf(this.#chart)) return;
      this.#mark(own);
      this.#keep();
    });
    control.addEventListener("keydown", (event) => {
      // Some calipers end a reading with Tab, and some with two line ends.
      if (event.key === "Tab" && !event.shiftKey && this.isBegun && control.value.trim()) {
        event.preventDefault();
        const enter = { key: "Enter", bubbles: true, cancelable: true };
        control.dispatchEvent(new KeyboardEvent("keydown", enter));
      }
      if (event.key === "Enter" && (!control.value.trim() || this.#read(own) === null))
        event.preventDefault();
    });
    return own;
  }

  #keep() {
    const typed = this.#fields.map(({ label, control }) => [label, control.value]);
    keepDraft(this.#chart, this.isBegun ? { typed, ...this.#soFar() } : null);
  }

  #soFar() {
    const read = this.#fields
      .map((own) => ({ ...own, ...readNumber(own.control.value, own) }))
      .filter(({ value }) => value !== undefined);
    const values = (name) => read.filter((own) => own.name === name).map(({ value }) => value);
    const { takes, variables } = this.#chart.entry;
    const named = Object.fromEntries(variables.map(({ name }) => [name, values(name)]));
    const sample =
      takes === "readings"
        ? { values: variables[0].name ? named : values(null) }
        : { value: values(null)[0], ...(takes !== "count" && { n: values(undefined)[0] }) };
    // What is still being typed may be the first digits of a good reading.
    const isBad = read.some(({ control }) => control.classList.contains("outside"));
    return { sample, isBad };
  }

  #mark(own, isFinished = true) {
    const { value } = readNumber(own.control.value, own);
    const isBad = isFinished && value !== undefined && isOutside(value, [own.lsl, own.usl]);
    own.control.classList.toggle("outside", isBad);
  }

  /** The field's number, or null once it has been asked about. */
  #read(own) {
    const { control, plausible, likely, unit } = own;
    const { value, problem } = readNumber(control.value, own);
    const ask = (text) => this.#complaint.say(text, control) ?? null;
    if (problem) return ask(problem);
    if (plausible && isOutside(value, plausible))
      return ask(
        `${plain(value)} cannot be right: a reading here is ${range(plausible, unit)}. Measure ` +
          "again. If it is right, set the part aside and call your supervisor.",
      );
    const question = own.doubt.about(value, likely);
    if (question) {
      control.value = "";
      this.#keep();
      return ask(question);
    }
    this.#complaint.say(null);
    // A caliper's padding and unit would push the digits that matter out of view.
    if (/^[+0]\d|[^\d]$/.test(control.value)) control.value = String(value);
    return value;
  }

  #submit() {
    if (!this.isBegun) return this.focus(); // the second half of a double tap
    for (const own of this.#fields) {
      if (this.#read(own) === null) return;
      this.#mark(own);
    }
    const entered = {
      ...this.#soFar(),
      dropped: this.#fields.flatMap(({ doubt }) => doubt.dropped),
    };
    for (const own of this.#fields) {
      [own.control.value, own.doubt] = [own.usual ?? "", new Doubt()];
      this.#mark(own);
    }
    this.#keep();
    this.#done(entered);
  }
}
