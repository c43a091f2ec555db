// The key to the chart. It names only what is on it.

import { html, svg } from "./dom.js";
import { flag, mark } from "./marks.js";

function entry(text, ...drawing) {
  return html("li", {}, svg("svg", { viewBox: "0 0 28 24", "aria-hidden": "true" }, drawing), text);
}

export function legend(plots, points) {
  const roles = new Set(
    plots
      .flatMap(({ cells }) => cells.flatMap((cell) => cell?.lines ?? []))
      .map(({ role }) => role),
  );
  const dot = (region, hollow) => mark(14, 12, 4.5, region, hollow);
  const line = (role, y = 12) => svg("path", { class: `limit ${role}`, d: `M0 ${y}H28` });
  const upright = (kind) => svg("path", { class: `break ${kind}`, d: "M14 0V24" });
  const isReadings = roles.has("tolerance");
  const any = (test) => points.some(test);
  return [
    entry(isReadings ? "Reading" : "Sample", dot("central")),
    any((point) => point.region === "warning") && entry("Warning", dot("warning")),
    entry(isReadings ? "Out of tolerance" : "Signal", dot("signal")),
    any((point) => point.voided) && entry("Voided", dot("voided")),
    isReadings && entry("Tolerance", line("tolerance")),
    any((point) => point.additional) && entry("Additional sample (hollow)", dot("central", true)),
    !isReadings &&
      any((point) => point.flags || point.corrected) &&
      entry("Late, corrected or flagged", flag(14, 12, 4.5), dot("central")),
    roles.has("control") && entry("Control limit", line("control")),
    roles.has("warning") &&
      entry(
        "Warning region",
        svg("path", { class: "band", d: "M0 2H28V20H0Z" }),
        line("warning", 20),
      ),
    any((point) => point.cleared) && entry("Alarm cleared", upright("restart")),
    any((point) => point.design !== points[0].design) && entry("New design", upright("redesign")),
  ];
}
