// Numbers as people and calipers type them.

const NUMBER = /^([+\-−]?)\s*(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?\s*([^\d\s.,][^.,]*)?$/i;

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
  if (suffix && suffix.toLowerCase() !== unit.normalize("NFKC").toLowerCase())
    return { problem: `“${text}” is not a number in ${unit}.` };
  return { value };
}

export function isOutside(value, [low, high]) {
  return (low != null && value < low) || (high != null && value > high);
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
