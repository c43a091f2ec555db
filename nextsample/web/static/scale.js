// The vertical axis of a plot.

const REACH = { limited: 2, free: 6 };
const BEYOND = 0.4;
const MARGIN = 0.09;

/** Holds the limits and the points. A wild point is left off, or it would flatten the rest. */
export function rangeOf(cells) {
  const known = cells.filter(Boolean);
  const valuesOf = (cell) => cell.values.map(({ value }) => value);
  const calm = known
    .filter((cell) => cell.point?.region !== "signal" && !cell.point?.voided)
    .flatMap(valuesOf)
    .sort((a, b) => a - b);
  const tail = Math.floor(calm.length / 10);
  // The first limits of a chart that learns are hundreds of times wider than the next.
  const settled = known.filter(
    (cell, at) => !cell.point?.learning || at >= Math.min(6, known.length - 1),
  );
  const core = [
    ...settled.flatMap((cell) => cell.lines.map(({ value }) => value)),
    ...calm.slice(tail, calm.length - tail),
  ];
  const [least, most] = [Math.min(...core), Math.max(...core)];
  const span = most - least;
  const limited = known.some((cell) => cell.lines.some(({ role }) => role !== "centre"));
  const reach = span * (limited ? REACH.limited : REACH.free);
  const tamed = (value) => {
    if (value > most + reach) return most + BEYOND * span;
    return value < least - reach ? least - BEYOND * span : value;
  };
  const all = known.flatMap(valuesOf);
  const held = [...core, ...(span > 0 ? all.map(tamed) : all)];
  if (held.length === 0) return [0, 1];
  const [low, high] = [Math.min(...held), Math.max(...held)];
  const margin = (high - low) * MARGIN || Math.abs(high) / 2 || 1;
  return [low - margin, high + margin];
}

/** Round values within a range, at most about `most` of them. */
export function ticksOf([low, high], most, wholeOnly) {
  const rough = (high - low) / most;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const round = unit * [1, 2, 5, 10].find((factor) => unit * factor >= rough);
  const step = wholeOnly ? Math.max(1, round) : round;
  const first = Math.ceil(low / step);
  const count = Math.min(most + 1, Math.floor(high / step) - first + 1);
  return Array.from({ length: count }, (_, place) => (first + place) * step);
}

/** Moves sorted positions apart until each has `gap` to itself, within the bounds. */
export function spread(positions, gap, least, most) {
  const moved = [];
  for (const position of positions)
    moved.push(Math.max(position, (moved.at(-1) ?? least - gap) + gap));
  for (let place = moved.length - 1; place >= 0; place--) {
    moved[place] = Math.min(moved[place], (moved[place + 1] ?? most + gap) - gap);
  }
  return moved;
}
