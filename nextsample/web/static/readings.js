// Single readings against their tolerance. They get plots of their own: control limits are for means.

import { isOutside } from "./forms/numbers.js";

/** In the shape that `plotsOf` gives. Here a point is a signal if it has a bad part. */
export function readingPlots(all) {
  const points = all.map((point) => ({
    ...point,
    region: point.out_of_tolerance && !point.voided ? "signal" : "central",
  }));
  const names = new Set(
    points.flatMap(({ readings = [] }) => readings.map(({ variable }) => variable)),
  );
  const plots = [...names].map((name) => ({
    label: name ? `Readings of ${name}` : "Readings",
    statistics: [],
    cells: points.map((point) =>
      cell(
        point,
        point.readings?.find(({ variable }) => variable === name),
      ),
    ),
  }));
  return { plots, points };
}

function cell(point, readings) {
  if (!readings) return undefined;
  const { lsl, usl, values } = readings;
  const lines = [
    { role: "tolerance", name: "LSL", value: lsl },
    { role: "tolerance", name: "USL", value: usl },
  ];
  const region = (value) =>
    point.voided
      ? "voided"
      : point.out_of_tolerance && isOutside(value, [lsl, usl])
        ? "signal"
        : "central";
  return {
    point,
    lines: lines.filter(({ value }) => value != null),
    values: values.map((value) => ({ value, region: region(value) })),
  };
}
