"""Made-up plants whose faults are known. Nothing here comes from the code under test."""

import math

import numpy as np

MEASURED = ("normal", "gamma(4)", "t(5)", "AR 0.5", "AR 0.9", "lots", "step")
COUNTED = ("1×", "1.5×", "3×")
LEVEL, DEFECTS, ITEMS, SHARE = 20.0, 12.0, 200, 0.06
VARIABLES = ("a", "b", "c")
_MIXING = np.linalg.cholesky(np.full((3, 3), 0.5) + 0.5 * np.eye(3)).T


def _batched(make):
    while True:
        yield from make(512)


class Readings:
    """Subgroups of n readings with a σ of 1, or single readings of three variables correlated 0.5.

    An autoregression runs through consecutive readings. From a sample's last reading to the next
    sample's first it decays as the wait, in intervals, has it.
    """

    def __init__(self, data, rng, n=1, several=False, relative=False):
        self._data, self._several, self._relative = data, several, relative
        self._phi = float(data[3:]) if data.startswith("AR") else 0.0
        shape = (n, 3 if several else 1)

        def make(count):
            size = (count, *shape)
            if data == "gamma(4)":
                noise = (rng.gamma(4, size=size) - 4) / 2
            elif data == "t(5)":
                noise = rng.standard_t(5, size) * math.sqrt(0.6)
            else:
                noise = rng.normal(size=size)
            if data == "lots":
                noise += 0.5 * rng.normal(size=(count, 1, shape[1]))
            return noise @ _MIXING if several else noise

        self._noise = _batched(make)
        self._last = next(self._noise)[0]

    def sample(self, wait=1.0, shifted=False):
        """Shifted, the mean or first variable is up by 1σ; for a CV the spread is up by half."""
        x = next(self._noise)
        if self._phi:
            for i, row in enumerate(x):
                phi = self._phi ** (1 if i else wait)
                x[i] = self._last = phi * self._last + math.sqrt(1 - phi * phi) * row
        if shifted:
            x = 1.5 * x if self._relative else x + np.eye(x.shape[1])[0]
        x = np.rint(x + LEVEL + 0.3) if self._data == "step" else x + LEVEL
        if self._several:
            return {"values": dict(zip(VARIABLES, x.T.tolist(), strict=True))}
        return {"values": x[:, 0].tolist()}

    def history(self, count):
        samples = [self.sample()["values"] for _ in range(count)]
        if self._several:
            return {"history": {name: [x[name] for x in samples] for name in VARIABLES}}
        return {"history": samples}


class Counts:
    """Defects, or defective items, with so many times the variance of chance. Shifts add half."""

    def __init__(self, data, rng, of_items=False):
        self._of_items, excess = of_items, float(data[:-1]) - 1

        def make(ratio, count):
            if not of_items:
                mean = DEFECTS * ratio
                means = rng.gamma(mean / excess, excess, count) if excess else mean
                return rng.poisson(means, count)
            share, total = SHARE * ratio, (ITEMS - 1) / (excess or 1) - 1
            shares = rng.beta(share * total, (1 - share) * total, count) if excess else share
            return rng.binomial(ITEMS, shares, count)

        self._counts = [_batched(lambda count, r=r: make(r, count).tolist()) for r in (1, 1.5)]

    def sample(self, wait=1.0, shifted=False):
        return {"value": next(self._counts[shifted])}

    def history(self, count):
        history = {"history": [self.sample()["value"] for _ in range(count)]}
        return history | ({"sizes": [ITEMS] * count} if self._of_items else {})
