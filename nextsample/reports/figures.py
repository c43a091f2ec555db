"""A report's figures for programs."""

from collections.abc import Iterator

from nextsample.monitor.events import Payload
from nextsample.reports.capability import Indices
from nextsample.reports.sections import Section

_NAMES = ("cp", "cpk", "pp", "ppk")


def _flat(indices: Indices, names: tuple[str, ...]) -> Payload:
    values = {name: indices[name]["value"] if name in indices else None for name in names}
    return values | {"intervals": {name: [x["low"], x["high"]] for name, x in indices.items()}}


def rows_of(section: Section, minimum: float) -> Iterator[Payload]:
    """One for each variable; and one all the same where the samples hold no readings."""
    voided = sum("voided" in point for point in section.left_out)
    row: Payload = {
        "chart": section.spec.name,
        "product": section.product or None,
        "variable": None,
    }
    row |= {"readings": 0, "out_of_tolerance": 0, **_flat({}, _NAMES)}
    row |= {"verdict": "no verdict", "minimum": minimum, "non_normal": None}
    row |= {
        "samples": len(section.points),
        "on_time": section.on_time,
        "alarms": len(section.alarms),
    }
    row["left_out"] = {
        "voided": voided,
        "cause": len(section.left_out) - voided,
        "summaries": section.summaries,
        "rejected": section.rejected,
    }
    if not section.capabilities:
        yield row
    for x in section.capabilities:
        yield row | {
            "variable": x.variable or None,
            "readings": len(x.readings),
            "out_of_tolerance": x.out_of_tolerance,
            **_flat(x.indices, _NAMES),
            "verdict": section.verdict(x, minimum),
            "non_normal": x.law and {"law": x.law.name, **_flat(x.by_percentiles, _NAMES[2:])},
            "bad_outside_samples": x.bad_outside_samples,
            "lsl": x.tolerance.lsl,
            "usl": x.tolerance.usl,
            "mean": float(x.readings.mean()),
            "sigma_within": x.sigma_within,
            "sigma_overall": x.sigma,
            "observed_ppm": None if section.chart.takes_counts else x.observed_ppm,
            "expected_ppm": x.expected_ppm,
        }
