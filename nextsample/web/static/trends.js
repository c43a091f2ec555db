// The small chart in each row of the overview. Only those that have new points are read again.

import { svg } from "./dom.js";
import { ask } from "./feed.js";
import { mark } from "./marks.js";
import { plotsOf } from "./panels.js";
import { rangeOf } from "./scale.js";
import { bands, frameOf, limits, traces } from "./strokes.js";

const BOX = { left: 4, right: 236, top: 4, bottom: 60 };
const LONGEST_QUERY = 6000;

function drawn({ points, layouts }) {
  const product = points.at(-1)?.product;
  const [plot] = plotsOf(
    points.filter((point) => point.product === product && !point.voided),
    layouts,
  );
  if (!plot) return null;
  const frame = frameOf(plot.cells.length, rangeOf(plot.cells), BOX);
  const marks = plot.cells.map((cell, place) => {
    const region = cell?.point.region;
    const [leading] = [...(cell?.values ?? [])].sort((a, b) => b.value - a.value);
    const stands = region !== "central" || place === plot.cells.length - 1;
    return leading && stands && mark(frame.x(place), frame.y(leading.value), 2.6, region);
  });
  return svg(
    "svg",
    { viewBox: "0 0 240 64", "aria-hidden": "true" },
    bands(plot.cells, frame),
    limits(plot.cells, frame),
    traces(plot, frame),
    marks,
  );
}

export class Trends {
  #held = new Map();
  #busy = false;

  of(chart) {
    return this.#held.get(chart.chart)?.picture?.cloneNode(true);
  }

  async follow(charts) {
    const samples = new Map(charts.map((chart) => [chart.chart, chart.samples]));
    const corrections = new Map(charts.map((chart) => [chart.chart, chart.corrections]));
    for (const [name, held] of this.#held)
      if (held.corrections !== corrections.get(name)) held.samples = -1;
    for (const name of this.#held.keys()) if (!samples.has(name)) this.#held.delete(name);
    const read = (name) => this.#held.get(name)?.read ?? 0;
    let length = 0;
    // The daemon answers for as many as it has time for, so the longest unread go first.
    const names = [...samples.keys()]
      .filter((name) => samples.get(name) !== (this.#held.get(name)?.samples ?? 0))
      .sort((a, b) => read(a) - read(b))
      .filter((name) => (length += encodeURIComponent(name).length + 7) < LONGEST_QUERY);
    if (this.#busy || names.length === 0) return;
    this.#busy = true;
    const trends = await ask(
      "trends",
      names.map((name) => ["chart", name]),
    ).catch(() => []);
    this.#busy = false;
    for (const trend of trends) {
      const upTo = trend.points.at(-1)?.seq ?? samples.get(trend.chart);
      this.#held.set(trend.chart, {
        samples: upTo,
        corrections: corrections.get(trend.chart),
        read: performance.now(),
        picture: drawn(trend),
      });
    }
  }
}
