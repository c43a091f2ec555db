// The symbol of a point. Its shape tells the region; a hollow one is an additional sample.

import { svg } from "./dom.js";

const SHAPES = {
  voided: (r) =>
    `m${-1.3 * r} ${-1.3 * r}l${2.6 * r} ${2.6 * r}m0 ${-2.6 * r}l${-2.6 * r} ${2.6 * r}`,
  central: (r) => `m${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0Z`,
  warning: (r) => `m0 ${-1.7 * r}l${1.6 * r} ${2.8 * r}h${-3.2 * r}Z`,
  signal: (r) =>
    `m0 ${-2.2 * r}l${2.2 * r} ${2.2 * r}l${-2.2 * r} ${2.2 * r}l${-2.2 * r} ${-2.2 * r}Z`,
};

export function mark(x, y, radius, region, hollow = false) {
  return svg("path", {
    class: `mark ${region}${hollow ? " additional" : ""}`,
    d: `M${x} ${y}${SHAPES[region](radius)}`,
  });
}

/** The box round a late or otherwise flagged point. */
export function flag(x, y, radius) {
  const half = radius * 2.3;
  return svg("rect", {
    class: "flag",
    x: x - half,
    y: y - half,
    width: 2 * half,
    height: 2 * half,
  });
}

/** Beside a point that is off the scale. `side` is 1 above it and −1 below. */
export function arrow(x, y, size, side) {
  return svg("path", {
    class: "arrow",
    d: `M${x - size} ${y}l${size} ${-side * size}l${size} ${side * size}`,
  });
}
