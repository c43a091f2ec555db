import pytest

from nextsample.adapters.tables import TableOptions, read_samples


@pytest.fixture
def read(tmp_path):
    """The samples of a file with this content."""

    def read(content, name="export.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return list(read_samples(path, TableOptions(**options)))

    return read


@pytest.fixture
def readings(read):
    """Each sample's readings, pooled, from a file that must have no bad cell."""

    def readings(content, **options):
        samples = read(content, **options)
        assert [sample.problem for sample in samples if sample.problem] == []
        return [[x for column in sample.values.values() for x in column] for sample in samples]

    return readings
