// The lines and areas of a plot. `frame` has `x(place)`, `y(value)` and the `step` between points.

import { svg } from "./dom.js";
import { bandsOf } from "./panels.js";

const edges = (frame, place) => [frame.x(place - 0.5), frame.x(place + 0.5)];

/** Warning regions, as they were at each point. */
export function bands(cells, frame) {
  const boxes = cells.flatMap((cell, place) => {
    const [left, right] = edges(frame, place);
    return bandsOf(cell?.lines ?? []).map(
      ([from, to]) => `M${left} ${frame.y(from)}H${right}V${frame.y(to)}H${left}Z`,
    );
  });
  return boxes.length > 0 && svg("path", { class: "band", d: boxes.join("") });
}

/** Limits, as steps: each point is under the limits that judged it. */
export function limits(cells, frame) {
  const paths = new Map();
  cells.forEach((cell, place) => {
    const [left, right] = edges(frame, place);
    for (const { role, name, value } of cell?.lines ?? []) {
      const path = paths.get(name) ?? { role, d: "", place: -2 };
      const y = frame.y(value);
      const start = path.place === place - 1 ? (y === path.y ? "" : `V${y}`) : `M${left} ${y}`;
      paths.set(name, { role, d: `${path.d}${start}H${right}`, place, y });
    }
  });
  return [...paths].map(([name, { role, d }]) =>
    svg("path", { class: `limit ${role}`, "data-name": name, d }),
  );
}

/** A line through each statistic. It passes a voided point by, and breaks at a new design. */
export function traces({ statistics, cells }, frame) {
  return statistics.map((key, rank) => {
    let design = null;
    const moves = cells.map((cell, place) => {
      if (cell?.point?.voided) return "";
      const found = cell?.values.find((value) => value.key === key);
      const joined = design === cell?.point?.design;
      design = found ? cell.point.design : null;
      return found ? `${joined ? "L" : "M"}${frame.x(place)} ${frame.y(found.value)}` : "";
    });
    return svg("path", { class: rank ? "trace second" : "trace", d: moves.join("") });
  });
}

export function frameOf(count, [low, high], { left, right, top, bottom }) {
  const step = (right - left) / count;
  const tenth = (number) => Math.round(number * 10) / 10;
  const share = (value) => Math.min(1, Math.max(0, (value - low) / (high - low)));
  return {
    left,
    right,
    top,
    bottom,
    step,
    x: (place) => tenth(left + (place + 0.5) * step),
    y: (value) => tenth(bottom - share(value) * (bottom - top)),
  };
}
