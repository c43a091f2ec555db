// From points and the layouts of their designs to what each plot holds. No kind is known here.

const NAMES = { control: ["LCL", "UCL", "Limit"], warning: ["LWL", "UWL", "Warning"] };

/** The lines of a panel at one point. A pair of limits is a lower and an upper one. */
export function linesOf(panel, limits) {
  const lines = Object.entries(NAMES).flatMap(([role, names]) =>
    panel[role].map((key, place) => ({
      role,
      name: names[panel[role].length === 2 ? place : 2],
      value: limits[key],
    })),
  );
  lines.push({ role: "centre", name: "Centre", value: limits[panel.centre] });
  return lines.filter((line) => Number.isFinite(line.value));
}

const valueOf = (lines, name) => lines.find((line) => line.name === name)?.value;

/** Each warning region as [from, to]. Without a control limit beyond it, it has no end. */
export function bandsOf(lines) {
  return [
    [valueOf(lines, "LWL"), valueOf(lines, "LCL") ?? -Infinity],
    [valueOf(lines, "UWL"), valueOf(lines, "UCL") ?? Infinity],
    [valueOf(lines, "Warning"), valueOf(lines, "Limit") ?? Infinity],
  ].filter(([from]) => from !== undefined);
}

/** A design that can no longer be read still has its statistics drawn. */
function bare(point) {
  const panel = (key) => ({ label: key, statistics: [key], control: [], warning: [] });
  return { panels: Object.keys(point.statistics).map(panel) };
}

/** A point's region is marked on whatever broke a pair of limits, or else on the leading value. */
function markRegion(point, cells) {
  const broken = cells.flatMap(({ lines, values }) =>
    values.filter(({ value }) => value < valueOf(lines, "LCL") || value > valueOf(lines, "UCL")),
  );
  const leading = [...cells[0].values].sort((a, b) => b.value - a.value).slice(0, 1);
  for (const value of point.region === "signal" && broken.length ? broken : leading) {
    value.region = point.region;
  }
}

export function cellsOf(point, layouts) {
  const cells = (layouts[point.design] ?? bare(point)).panels.map((panel) => ({
    panel,
    point,
    lines: linesOf(panel, point.limits),
    values: panel.statistics
      .map((key) => ({ key, value: point.statistics[key], region: "central" }))
      .filter(({ value }) => Number.isFinite(value)),
  }));
  if (point.voided)
    for (const value of cells.flatMap(({ values }) => values)) value.region = "voided";
  else markRegion(point, cells);
  return cells;
}

/**
 * The plots, those of the newest design first. Each has a cell for every point, which is
 * undefined where that point's design has no such plot.
 */
export function plotsOf(points, layouts) {
  const plots = new Map();
  for (let place = points.length - 1; place >= 0; place--) {
    for (const cell of cellsOf(points[place], layouts)) {
      const { label, statistics } = cell.panel;
      const key = JSON.stringify([label, statistics]);
      if (!plots.has(key))
        plots.set(key, { label, statistics, cells: points.map(() => undefined) });
      plots.get(key).cells[place] = cell;
    }
  }
  return [...plots.values()];
}

/** The plots of a chart that has no point yet: its limits alone. */
export function emptyPlotsOf({ panels, limits }) {
  return panels.map((panel) => ({
    ...panel,
    cells: [{ lines: linesOf(panel, limits), values: [] }],
  }));
}
