// Which points are in view: the product, how many, and how far back.

import { button } from "./address.js";
import { html } from "./dom.js";
import { counted, whole } from "./words.js";

const COUNTS = [30, 60, 120, 500];

export function countOf(asked, chart) {
  return Math.min(asked ?? (chart.products.length > 1 ? 120 : 60), COUNTS.at(-1));
}

export const productOf = (point) => point.product ?? "";

/** The one asked for, else that of the chosen point or the standing alarm, else the latest. */
export function productInView(points, asked, seqs) {
  if (points.some((point) => productOf(point) === asked)) return asked;
  const found = seqs.map((seq) => points.find((point) => point.seq === seq)).find(Boolean);
  return productOf(found ?? points.at(-1) ?? {});
}

export function productTabs(points, inView) {
  const products = [...new Set(points.map(productOf))].sort();
  if (!products.some(Boolean)) return [];
  return products.map((product) => {
    const own = points.filter((point) => productOf(point) === product);
    const signals = own.filter((point) => point.region === "signal" && !point.voided).length;
    const tally = `${counted(own.length, "point")}${signals ? `, ${counted(signals, "signal")}` : ""}`;
    const name = [product ? `Product ${product}` : "No product", html("small", {}, tally)];
    return button(name, { product, point: null }, product === inView);
  });
}

export function paging({ points, older }, chart, to, count) {
  const [first, last] = [points[0]?.seq, points.at(-1)?.seq];
  const newer = to + count < chart.samples ? to + count : null;
  const range = first
    ? `Points ${whole(first)}–${whole(last)} of ${whole(chart.samples)}`
    : "No points";
  return [
    html(
      "span",
      { class: to ? "range past" : "range quiet" },
      to ? `History: ${range.toLowerCase()}` : range,
    ),
    html(
      "span",
      { class: "group" },
      button("‹ Older", older && { to: first - 1, point: null }),
      button("Newer ›", to && { to: newer, point: null }),
      button("Latest", to && { to: null, point: null }),
    ),
    html(
      "span",
      { class: "group", role: "group", "aria-label": "Points in view" },
      COUNTS.map((size) => button(size, { count: size }, size === count)),
    ),
  ];
}
