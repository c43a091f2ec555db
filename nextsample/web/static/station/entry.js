// The fields for one sample. A caliper that types a number and Enter can fill them alone.

import { html } from "../dom.js";
import { Complaint, field, form, input, submit } from "../forms/controls.js";
import { isOutside, plain, range, readNumber } from "../forms/numbers.js";
import { keptForTab } from "./saved.js";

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
  #entry;
  #draft;
  #done;

  /** `done` gets the sample. */
  constructor({ chart, title, entry }, done) {
    [this.#entry, this.#done] = [entry, done];
    this.#draft = `draft ${JSON.stringify([chart, entry.product])}`;
    const fields = fieldsOf(entry);
    const typed = new Map(keptForTab.get(this.#draft));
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
    const own = { ...about, control, asked: null };
    control.value = typed.get(about.label) ?? about.usual ?? "";
    this.#mark(own);
    control.addEventListener("input", () => {
      this.#mark(own, false);
      this.#keep();
    });
    control.addEventListener("blur", () => this.#mark(own));
    control.addEventListener("keydown", (event) => {
      // Some calipers end a reading with two line ends.
      if (event.key === "Enter" && (!control.value.trim() || this.#read(own) === null))
        event.preventDefault();
    });
    return own;
  }

  #keep() {
    const typed = this.#fields.map(({ label, control }) => [label, control.value]);
    keptForTab.set(this.#draft, this.isBegun ? typed : null);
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
    if (likely && isOutside(value, likely) && value !== own.asked) {
      own.asked = value;
      control.value = "";
      return ask(`${plain(value)} is far from what is usual. If it is right, enter it again.`);
    }
    this.#complaint.say(null);
    // A caliper's padding and unit would push the digits that matter out of view.
    if (/^[+0]\d|[^\d]$/.test(control.value)) control.value = String(value);
    return value;
  }

  #submit() {
    if (!this.isBegun) return this.focus(); // the second half of a double tap
    const values = [];
    for (const own of this.#fields) {
      values.push(this.#read(own));
      if (values.at(-1) === null) return;
    }
    const { takes, variables } = this.#entry;
    const named = ({ name }) => [name, values.filter((_, at) => this.#fields[at].name === name)];
    const sample =
      takes === "readings"
        ? { values: variables[0].name ? Object.fromEntries(variables.map(named)) : values }
        : { value: values[0], ...(values.length > 1 && { n: values[1] }) };
    for (const own of this.#fields) {
      [own.control.value, own.asked] = [own.usual ?? "", null];
      this.#mark(own);
    }
    this.#keep();
    this.#done(sample);
  }
}
