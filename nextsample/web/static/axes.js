// The lettering round a plot. `em` is the size of its text in pixels.

import { dayOf, timeOf } from "./clock.js";
import { svg } from "./dom.js";
import { spread, ticksOf } from "./scale.js";
import { figure } from "./words.js";

const CHARACTER = 0.64;

export const widthOf = (texts, em) =>
  Math.max(0, ...texts.map((text) => text.length)) * CHARACTER * em;

export function scaleLabels(cells, range, most) {
  const values = cells.flatMap((cell) => cell?.values ?? []).map(({ value }) => value);
  const counts = values.length > 0 && values.every(Number.isInteger) && range[1] - range[0] > 2;
  return ticksOf(range, most, counts).map((value) => ({
    value,
    text: figure(value, range[1] - range[0]),
  }));
}

/** The limits at the newest point, from the top down. */
export function limitLabels(cells, range) {
  const lines = [...cells.filter(Boolean).at(-1).lines].sort((a, b) => b.value - a.value);
  const scale = (lines[0]?.value - lines.at(-1)?.value || range[1] - range[0]) / 2;
  return lines.map((line) => ({ ...line, text: `${line.name} ${figure(line.value, scale)}` }));
}

export function leftAxis(labels, frame, em) {
  return labels.map(({ value, text }) => [
    svg("path", { class: "grid", d: `M${frame.left} ${frame.y(value)}H${frame.right}` }),
    svg("text", { class: "tick end", x: frame.left - em / 2, y: frame.y(value) }, text),
  ]);
}

export function rightAxis(labels, frame, em) {
  const wanted = labels.map(({ value }) => frame.y(value));
  const heights = spread(wanted, em * 1.15, frame.top, frame.bottom);
  return labels.map(({ role, text }, place) => [
    svg("path", {
      class: "leader",
      d: `M${frame.right} ${wanted[place]}L${frame.right + em * 0.6} ${heights[place]}`,
    }),
    svg("text", { class: `name ${role}`, x: frame.right + em * 0.8, y: heights[place] }, text),
  ]);
}

/** Points are evenly spaced, in the order charted. The day is written where it changes. */
export function timeAxis(points, frame, em) {
  const extent = Math.abs(Date.parse(points.at(-1).time) - Date.parse(points[0].time));
  const seconds = extent / points.length < 30_000;
  const every = Math.ceil((em * (seconds ? 7 : 5.5)) / frame.step);
  let day = null;
  return points.map((point, place) => {
    if ((points.length - 1 - place) % every) return null;
    const [x, before] = [frame.x(place), day];
    day = dayOf(point.time);
    return [
      svg("path", { class: "leader", d: `M${x} ${frame.bottom}v${em * 0.35}` }),
      svg(
        "text",
        { class: "tick middle", x, y: frame.bottom + em * 1.1 },
        timeOf(point.time, seconds),
      ),
      day !== before &&
        svg("text", { class: "tick middle day", x, y: frame.bottom + em * 2.3 }, day),
    ];
  });
}
