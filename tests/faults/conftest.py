import pytest

from tests.faults import workload
from tests.support.floor import Floor

collect_ignore = [] if workload.LONG else ["test_other_brokers.py"]


@pytest.fixture(scope="session")
def stream():
    return workload.messages(20_000 if workload.LONG else 3000)


@pytest.fixture(scope="session")
def expected(stream, tmp_path_factory):
    with Floor(tmp_path_factory.mktemp("undisturbed")) as floor:
        return workload.undisturbed(floor, stream)
