// Numbers and names, as people read them.

const minus = (text) => text.replace(/^-/, "−");

/** With the digits that tell values `scale` apart, and otherwise five. */
export function figure(value, scale = 0) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  const digits =
    scale > 0 && size > 0 ? Math.floor(Math.log10(size)) - Math.floor(Math.log10(scale)) + 3 : 5;
  if (digits < 1) return "0";
  const wholeDigits = size < 1e9 ? String(Math.round(size)).length : 1;
  const rounded = Number(value.toPrecision(Math.min(15, Math.max(digits, wholeDigits))));
  const unwieldy = size >= 1e9 || (size > 0 && size < 1e-5);
  return minus(unwieldy ? rounded.toExponential() : String(rounded));
}

/** For numbers in a column, which should all have the same decimals. */
export function aligned(value, scale) {
  const decimals = Math.max(0, 2 - Math.floor(Math.log10(scale)));
  const fits = Number.isFinite(value) && Math.abs(value) < 1e9 && decimals <= 8;
  return fits ? minus(value.toFixed(decimals)) : figure(value, scale);
}

export const whole = (number) => number.toLocaleString("en-GB");

export const counted = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;

export function listed(names, most) {
  const rest = names.length - most;
  return rest > 1 ? `${names.slice(0, most).join(", ")} and ${rest} more` : names.join(", ");
}

const SYMBOLS = new Map(
  Object.entries({
    t2: "T²",
    cv: "CV",
    crl: "CRL",
    ewma: "EWMA",
    sd: "SD",
    n: "n",
    p: "p",
    u: "u",
  }),
);

/** A key of a payload, as a label. */
export function label(key) {
  return SYMBOLS.get(key) ?? key.charAt(0).toUpperCase() + key.slice(1).replaceAll("_", " ");
}

const FLAGS = new Map([
  ["late", "Late: it came after a newer sample"],
  ["clock", "Dated by its arrival: the sender's clock was implausible"],
  ["historical", "Buffered by the device and sent later"],
  ["id_reused", "Its id had been used before, for another sample"],
  ["ahead", "Dated in the future: the sender's clock is ahead"],
  ["no_time", "Dated by its arrival: the message lacked its time"],
  ["no_id", "The message lacked its id, so a repeat may go unnoticed"],
  ["no_context", "Its context was too large to keep"],
  ["retained", "Retained by the broker, and new by its id or time"],
  ["reset", "The running total had started again, so some of the count may be missing"],
]);

export function remarksOn(point) {
  return [
    ...(point.additional ? ["Additional sample"] : []),
    ...(point.corrected ? ["Corrected"] : []),
    ...(point.recomputed ? ["Recomputed, since an earlier sample was changed"] : []),
    ...(point.flags ?? []).map((flag) => FLAGS.get(flag) ?? label(flag)),
  ];
}

const REGIONS = { central: "No signal", warning: "Warning", signal: "Signal" };

export function resultOf({ voided, out_of_tolerance, region }) {
  return voided ? "Voided" : out_of_tolerance ? "Out of tolerance" : REGIONS[region];
}

/** Over MQTT anyone can give any name. */
export const person = ({ by, claimed }) => by && `${by}${claimed ? " (claimed)" : ""}`;
