import pytest

from nextsample.adapters.tables import TableOptions, read_samples
from nextsample.errors import Reason, UserError
from tests.support.needs import data

LONG = "lot,name,value\n1,a,1.5\n1,b,2.5\n2,B,4.5\n2,a,3.5\n3,a,5.5\n"


def public(name, **options):
    samples = list(read_samples(data(name), TableOptions(**options)))
    assert not any(sample.problem for sample in samples)
    return samples


@pytest.mark.parametrize("header", ["sample,x1,x2,x3", "Sample,1,2,3"])
def test_a_wide_row_is_a_sample(readings, header):
    content = f"{header}\n1,5.1,5.2,5.3\n2,5.4,5.0,5.6\n"
    assert readings(content, one_variable=True) == [[5.1, 5.2, 5.3], [5.4, 5.0, 5.6]]


def test_values_follow_the_callers_names_and_order(read):
    (sample,) = read("A,B,n,part\n1,2,50,P7\n", columns=("b", "a"), size="N", product="part")
    assert list(sample.values.items()) == [("b", [2]), ("a", [1])]
    assert (sample.size, sample.product) == (50, "P7")


def test_the_long_form(read):
    first, second, third = read(LONG, subgroup="lot", variable="name")
    assert (first.values, second.values) == ({"a": [1.5], "b": [2.5]}, {"a": [3.5], "b": [4.5]})
    assert third.problem.reason is Reason.MISSING_VARIABLE
    third = read(LONG, subgroup="lot", variable="name", partial=True)[2]
    assert (third.values, third.problem) == ({"a": [5.5]}, None)
    assert read(LONG, subgroup="lot", variable="name", columns=("B",))[1].values == {"B": [4.5]}


def test_partial_samples_leave_out_blank_variables(read):
    sample = read("a,b\n1.5,2.5\n3.5,\n", columns=("a", "b"), partial=True)[1]
    assert (sample.values, sample.problem) == ({"a": [3.5]}, None)


@pytest.mark.parametrize("labels", ["121212", "1112221", "11221122"])
def test_interleaved_and_stray_rows_are_refused(read, labels):
    content = "lot,x\n" + "".join(f"{label},1.5\n" for label in labels)
    with pytest.raises(UserError, match=r"comes back.*--subgroup"):
        read(content, subgroup="lot")


def test_where_follows_merged_cells(readings):
    content = "lot,ok,x\n1,1.0,1.5\n,,2.5\n2,0.0,3.5\n,,4.5\n"
    assert readings(content, subgroup="lot", where=(("ok", "1"),)) == [[1.5, 2.5]]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("sample,time\n1,1767261600\n2,1767261660\n", {}, "--columns"),
        ("x,k\n1.5,11\n1.2,12\n1.7,13\n1.1,14\n", {}, "'k' may be an index.*--columns"),
        ("x,usl\n1.5,2.5\n1.2,2.5\n", {}, "--columns"),
        ("bore,length\n1.5,9.5\n", {"one_variable": True}, "different quantities"),
        ("bore\n1.5\n", {"columns": ("bor",)}, "did you mean 'bore'"),
        ("x,x\n1.5,2.5\n", {"columns": ("x",)}, "both named"),
        ("x,ok\n1.5,yes\n", {"where": (("ok", "TRUE"),)}, "no row matches --where.*'yes'"),
    ],
)
def test_doubtful_columns_are_refused(read, content, options, message):
    with pytest.raises(UserError, match=message):
        read(content, **options)


def test_a_subgroup_has_a_limit(read, monkeypatch):
    monkeypatch.setattr("nextsample.adapters.tables.subgroups.MAX_SUBGROUP_ROWS", 3)
    with pytest.raises(UserError, match="limit of 3 rows"):
        read("lot,x\n" + "A,1.5\n" * 4, subgroup="lot")


def test_piston_rings_phase_one():
    samples = public("qcc/pistonrings.csv", subgroup="sample", where=(("trial", "true"),))
    values = [x for sample in samples for x in sample.values["diameter"]]
    assert (len(samples), sum(values) / 125) == (25, pytest.approx(74.00118, abs=5e-6))


@pytest.mark.parametrize("subgroup", ["wafer", "cassette,wafer"])
def test_wafer_numbers_restart_in_each_cassette(subgroup):
    samples = public("nist/lithography.csv", subgroup=subgroup, columns=("linewidth",))
    assert [len(sample.values["linewidth"]) for sample in samples] == [5] * 90


def test_a_test_beds_export_reads_unchanged():
    samples = public("raw/skab_valve1_0.csv", time="datetime", columns=("current",))
    assert (len(samples), samples[0].time) == (1147, 1583748873)
    assert samples[0].values == {"current": [1.3302]}
