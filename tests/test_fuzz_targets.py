"""The fuzz targets still run, and find nothing in their seeds."""

from importlib import import_module

import pytest

from fuzz import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_passes_its_seeds(name):
    target = import_module(f"fuzz.targets.{name}")
    seeds = list(target.seeds())
    assert seeds and all(isinstance(word, bytes) for word in target.WORDS)
    for seed in [b"", *seeds]:
        target.run(seed)
