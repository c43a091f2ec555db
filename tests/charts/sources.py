"""The public data sets as arrays."""

import csv

import numpy as np

from tests.support.needs import data


def table(name):
    """Each numeric column by its name."""
    with data(name).open(newline="") as file:
        rows = list(csv.DictReader(file))
    words = {"trial", "site"}
    return {key: np.array([float(row[key]) for row in rows]) for key in rows[0] if key not in words}


def vectors(name, n):
    """The variables' names, and the readings by subgroup, variable and piece."""
    _, *names = columns = table(name)
    return names, np.stack([columns[key].reshape(-1, n) for key in names], axis=1)


def signals(points):
    return [point.seq for point in points if point.signal]
