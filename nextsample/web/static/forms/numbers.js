// Numbers as people and calipers type them.

const NUMBER = /^([+\-−]?)\s*(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?\s*([^\d\s.,][^.,]*)?$/i;

const inAscii = (unit) => unit.normalize("NFKC").toLowerCase().replace("μ", "u").replace("°", "");

/** Returns `value`, or else `problem`. A comma is a decimal mark, and nothing marks thousands. */
export function readNumber(given, { unit = null, whole = false } = {}) {
  const text = given.normalize("NFKC").trim();
  if (!text) return { problem: "Enter a number." };
  const [, sign, digits, exponent = "", suffix] = NUMBER.exec(text) ?? [];
  const value = digits && Number(`${sign.replace("−", "-")}${digits.replace(",", ".")}${exponent}`);
  if (whole && !/^\+?\d{1,15}$/.test(text))
    return { problem: `“${text}” is not a count: enter digits only.` };
  if (!Number.isFinite(value) || (suffix && !unit))
    return { problem: `“${text}” is not a number.` };
  if (suffix && inAscii(suffix) !== inAscii(unit))
    return { problem: `“${text}” is not a number in ${unit}.` };
  return { value };
}

export function isOutside(value, [low, high]) {
  return (low != null && value < low) || (high != null && value > high);
}

/** Asks once about a value far from `likely`. Measuring again never gives quite the same. */
export class Doubt {
  #asked = null;
  /** Those that were asked about, and that the answer did not bear out. */
  dropped = [];

  /** The question, or null. */
  about(value, likely) {
    const isFar = likely && isOutside(value, likely);
    const asked = this.#asked;
    const isBorneOut =
      isFar && asked !== null && Math.abs(value - asked) <= (likely[1] - likely[0]) / 5;
    if (asked !== null && !isBorneOut) this.dropped.push(asked);
    this.#asked = isFar ? value : null;
    if (!isFar || isBorneOut) return null;
    return `${plain(value)} is far from what is usual. Measure the part again, and enter that.`;
  }
}

export const plain = (value) => String(Number(value.toPrecision(12))).replace("-", "−");

export function range([low, high], unit) {
  const ends =
    low == null
      ? `at most ${plain(high)}`
      : high == null
        ? `at least ${plain(low)}`
        : `${plain(low)} to ${plain(high)}`;
  return unit ? `${ends}\u00a0${unit}` : ends;
}

/** A sample's numbers, each with its label and a way to replace it. */
export function numbersOf(sample) {
  const names = { value: "Value", values: "Reading", n: "Size", sd: "SD" };
  const walk = (holder, key, label) => {
    const value = holder[key];
    if (typeof value === "number") return [{ label, value, set: (to) => (holder[key] = to) }];
    if (Array.isArray(value))
      return value.flatMap((_, at) =>
        walk(value, at, value[1] == null ? label : `${label} ${at + 1}`),
      );
    return Object.keys(value ?? {}).flatMap((name) => walk(value, name, name));
  };
  return Object.keys(sample).flatMap((key) =>
    walk(sample, key, names[key] ?? key.charAt(0).toUpperCase() + key.slice(1)),
  );
}

export function sampleText(sample) {
  const numbers = numbersOf(sample);
  if ("value" in sample) return numbers.map(({ value }) => plain(value)).join(" of ");
  const bare = Array.isArray(sample.values);
  const texts = numbers.map(({ label, value }) => (bare ? "" : `${label}: `) + plain(value));
  return texts.slice(0, 12).join(" · ") + (texts.length > 12 ? " …" : "");
}
