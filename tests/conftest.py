import os
from contextlib import closing
from functools import partial

import pytest
from hypothesis import settings

# Tests run side by side, where threaded linear algebra only gets in its own way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

pytest.register_assert_rewrite("tests.support")


@pytest.fixture
def floor(tmp_path):
    from tests.support.floor import Floor

    with Floor(tmp_path) as floor:
        yield floor


@pytest.fixture
def make_line(tmp_path):
    from tests.support.shift_log import Line

    return partial(Line, tmp_path)


@pytest.fixture(scope="session")
def postgres():
    """Shared by a worker's tests, each of which makes a database of its own."""
    from tests.support.postgres import Postgres

    with closing(Postgres()) as server:
        yield server


@pytest.fixture
def store_keys(postgres, tmp_path):
    return postgres.keys(postgres.database(), tmp_path)
