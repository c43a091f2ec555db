"""What tests need from the machine. Without it they skip, except in CI, where they fail."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def program(name):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
    return found or missing(f"{name} is not installed")


def data(name):
    """A public data set, read in place from beside the checkout."""
    path = ROOT.parent / "shared" / "data" / name
    return path if path.exists() else missing(f"the data set ../shared/data/{name} is absent")
