"""A made-up plan of 30 characteristics for 3 parts, and its history."""

import csv
from datetime import datetime, timedelta

import numpy as np

PARTS = ("SH-100", "SH-200", "4711")
FEATURES = [
    ("Lathe", "Outer diameter", 60, 0.05, 5, "1/h"),
    ("Lathe", "Bore", 25, 0.02, 5, "1/h"),
    ("Lathe", "Length", 120, 0.2, 3, "every 2 hours"),
    ("Lathe", "Groove width", 4, 0.1, 3, "every 2 hours"),
    ("Mill", "Slot width", 8, 0.03, 5, "hourly"),
    ("Mill", "Slot depth", 5, 0.1, 5, "hourly"),
    ("Mill", "Length", 118, 0.1, 4, "2x per shift"),
    ("Grinder", "Journal", 35, 0.01, 5, "30 min"),
    ("Grinder", "Hardness", 60, 2, 1, "per shift"),
    ("Grinder", "Weight", 900, 12, 1, "per shift"),
]
HEADINGS = "Part,Station,Characteristic,Nominal,Tolerance,Sample size,Frequency,Gauge,Reaction"


def rows():
    return [
        [part, station, name, nominal + 2 * place, f"±{reach}", n, frequency, "Micrometer", "Stop"]
        for place, part in enumerate(PARTS)
        for station, name, nominal, reach, n, frequency in FEATURES
    ]


def write(path, heading, lines):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([heading.split(","), *lines])
    return path


def history(path, plan, samples=30):
    """σ is a tenth of the tolerance's width."""
    rng, lines = np.random.default_rng(3), []
    for sample in range(samples):
        time = datetime(2026, 3, 2) + timedelta(hours=sample)
        for part, station, name, nominal, reach, n, *_ in plan:
            for value in rng.normal(nominal, float(reach[1:]) / 5, n):
                lines.append([time, part, station, name, f"{value:.5f}"])
    return write(path, "Time,Part,Station,Characteristic,Value", lines)
