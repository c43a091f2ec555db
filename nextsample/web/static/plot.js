// The control chart: its plots one above the other, on one axis of samples.

import { leftAxis, limitLabels, rightAxis, scaleLabels, timeAxis, widthOf } from "./axes.js";
import { svg } from "./dom.js";
import { arrow, flag, mark } from "./marks.js";
import { rangeOf } from "./scale.js";
import { bands, frameOf, limits, traces } from "./strokes.js";
import { figure, label } from "./words.js";

const TITLE = 2.1;
const TIME_AXIS = 3.2;
const LESSER = 0.5;

function marks({ cells, statistics }, range, frame, em) {
  const radius = Math.max(em * 0.09, Math.min(em * 0.28, frame.step * 0.3));
  let writtenAt = -Infinity;
  return cells.map((cell, place) =>
    cell?.values.map(({ value, region }, rank) => {
      const [x, y] = [frame.x(place), frame.y(value)];
      const size = region === "signal" ? Math.max(radius, em * 0.2) : radius;
      const side = value > range[1] ? 1 : value < range[0] ? -1 : 0;
      const text = figure(value, Math.abs(value));
      const room = widthOf([text], em) + em;
      const written = side !== 0 && x - writtenAt > room;
      const inside = y + side * em * 0.8;
      const before = x - room > frame.left;
      if (written) writtenAt = before ? x : x + room;
      return svg(
        "g",
        { class: rank && statistics.length ? "point second" : "point", "data-seq": cell.point.seq },
        (cell.point.flags || cell.point.corrected) &&
          statistics.length > 0 &&
          flag(x, y, Math.max(size, em * 0.2)),
        mark(x, y, size, region, cell.point.additional),
        side !== 0 && arrow(x, y - side * size * 2.6, em * 0.3, side),
        written &&
          svg(
            "text",
            {
              class: before ? "off-scale end" : "off-scale",
              x: x + (before ? -em : em) * 0.8,
              y: inside,
            },
            text,
          ),
      );
    }),
  );
}

function column(kind, place, frame, em) {
  const width = Math.min(Math.max(frame.step, em * 0.3), em * 1.5);
  const box = {
    x: frame.x(place) - width / 2,
    y: frame.top,
    width,
    height: frame.bottom - frame.top,
  };
  return svg("rect", { class: `column ${kind}`, ...box });
}

/** Upright lines between points: a new design, or a cleared alarm. */
function breaks(points, frame, em, lettered) {
  let free = frame.left;
  return points.map((point, place) => {
    const redesigned = points[place + 1] && points[place + 1].design !== point.design;
    if (!redesigned && !point.cleared) return null;
    const [kind, text] = redesigned ? ["redesign", "New design"] : ["restart", "Cleared"];
    const [x, width] = [frame.x(place + 0.5), widthOf([text], em * 0.85) + em / 2];
    const fits = lettered && x >= free && x + width < frame.right;
    if (fits) free = x + width;
    return [
      svg("path", { class: `break ${kind}`, d: `M${x} ${frame.top}V${frame.bottom}` }),
      fits && svg("text", { class: "break-name", x: x + em * 0.3, y: frame.top + em * 0.7 }, text),
    ];
  });
}

function title({ label: text, statistics }, frame, em) {
  const keys = statistics.map((key, rank) =>
    svg(
      "tspan",
      { class: rank ? "key second" : "key", dx: em },
      `${rank ? "╌╌" : "──"} ${label(key)}`,
    ),
  );
  return svg(
    "text",
    { class: "title", x: frame.left, y: frame.top - em * 0.95 },
    text,
    keys.length > 1 && keys,
  );
}

/** Returns the picture, and `placeAt(x)`, the index of the point at a distance from its left. */
export function drawPlots(plots, points, chosen, { width, height, em }) {
  const shares = 1 + LESSER * (plots.length - 1);
  const unit = Math.max(em * 12, (height - em * (TITLE * plots.length + TIME_AXIS)) / shares);
  const parts = plots.map((plot, rank) => {
    const [range, tall] = [rangeOf(plot.cells), unit * (rank ? LESSER : 1)];
    const ticks = scaleLabels(plot.cells, range, Math.max(5, Math.floor(tall / em / 2.2)));
    return { plot, range, tall, ticks, names: limitLabels(plot.cells, range) };
  });
  const room = (side) =>
    widthOf(
      parts.flatMap((part) => part[side].map(({ text }) => text)),
      em,
    );
  const [left, right] = [room("ticks") + em * 1.2, width - room("names") - em * 1.4];
  let frame = { bottom: 0 };
  const groups = parts.map(({ plot, range, tall, ticks, names }, rank) => {
    const top = frame.bottom + em * TITLE;
    frame = frameOf(plot.cells.length, range, { left, right, top, bottom: top + tall });
    return svg(
      "g",
      { class: "panel" },
      title(plot, frame, em),
      bands(plot.cells, frame),
      leftAxis(ticks, frame, em),
      points.map((point, place) => [
        point.region === "signal" && !point.voided && column("signal", place, frame, em),
        point.seq === chosen && column("chosen", place, frame, em),
      ]),
      svg("rect", { class: "frame", x: left, y: top, width: right - left, height: tall }),
      limits(plot.cells, frame),
      breaks(points, frame, em, rank === 0),
      traces(plot, frame),
      marks(plot, range, frame, em),
      rightAxis(names, frame, em),
    );
  });
  const picture = svg(
    "svg",
    {
      width,
      height: frame.bottom + em * TIME_AXIS,
      role: "img",
      "aria-label": plots.map((plot) => plot.label).join(", "),
    },
    groups,
    points.length > 0 && timeAxis(points, frame, em),
  );
  return { picture, placeAt: (x) => Math.floor((x - left) / frame.step) };
}
