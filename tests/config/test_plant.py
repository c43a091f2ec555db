from pathlib import Path

import pytest

from nextsample import UserError, load_design
from nextsample.config.plant import load_plant

DESIGN = "{kind: vsi_c, mean: 8.5, lcl: 2, lwl: 6, uwl: 9, ucl: 19, short: 6m, long: 114m}"
T2 = (
    "{kind: vsift_t2, variables: [a, b], mean: [0, 0], covariance: [[1, 0], [0, 1]], n: 1, "
    "alpha: 0.01, warning_probability: 0.2, slots: 1, subset_size: 1, interval: 1h}"
)
PLANT = f"""\
mqtt: {{url: mqtt://127.0.0.1:1, prefix: spc}}
timezone: Europe/Berlin
charts:
  coating:
    design: {DESIGN}
    anchor: 6:00
    source: {{topic: line1/inspection, value: defects}}
  no:
    design: {T2}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "plant.yaml").write_bytes(text.encode(encoding))
        return load_plant(tmp_path / "plant.yaml")

    return load


def test_yaml_is_read_as_version_1_2_and_paths_are_relative_to_the_file(load, tmp_path):
    plant = load(PLANT)
    assert list(plant.charts) == ["coating", "no"]
    assert plant.charts["coating"].anchor == 6 * 3600
    assert plant.store == tmp_path / "state"
    assert str(plant.http.listen) == "127.0.0.1:8790"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("timezone:", "timezon:", 2, "did you mean timezone?"),
        ("value: defects", "vaule: defects", 7, "source.vaule: unknown key: did you mean value?"),
        ("lwl: 6", "lwl: 12", 5, "lcl ≤ lwl ≤ uwl ≤ ucl"),
        ("short: 6m", "short: 6", 5, "with a unit"),
        ("mean: 8.5, ", "", 5, "design.mean: this key is missing"),
        ("mean: 8.5", "mean: .nan", 5, "design.mean"),
        ("vsi_c", "vsic", 5, "did you mean vsi_c?"),
        ("[[1, 0], [0, 1]]", "[[1, 2], [2, 1]]", 9, "not positive definite"),
        ("[[1, 0], [0, 1]]", "[[1, 0.5], [0, 1]]", 9, "not symmetric"),
        ("coating:", "line/1:", 4, "unfit for a topic"),
        ("coating:", '"a\\0b":', 4, "unfit for a topic"),
        ("  no:", "  coating:", 8, "duplicate key"),
        ("    anchor", "\tanchor", 6, "spaces"),
        ("6:00", "25:00", 6, "no time of day"),
        ("Europe/Berlin", "Berlin", 2, "no time zone"),
        ("line1/inspection", "line1/#/x", 7, "no topic filter"),
        ("value: defects", "value: a b", 7, "double quotes"),
        ("value: defects", "value: nope(a)", 7, "no function"),
        ("value: defects", "value: {a: x}", 7, "one variable"),
        ("  no:\n", "  no:\n    source: {value: {a: x}}\n", 9, "nothing supplies b"),
        ("mqtt://", "http://", 1, "mqtt://HOST:PORT"),
        ("prefix: spc", "tls: {}", 1, "mqtts://"),
        (f"design: {DESIGN}", "design: absent.yaml", 5, "no file"),
        ("timezone:", "version: 2\ntimezone:", 2, "upgrade nextsample"),
    ],
)
def test_a_mistake_names_file_line_and_cure(load, old, new, line, words):
    with pytest.raises(UserError) as caught:
        load(PLANT.replace(old, new))
    assert f"plant.yaml:{line}: " in str(caught.value)
    assert words in str(caught.value)


@pytest.mark.parametrize("mqtt", ["url: mqtt://me:hunter2@127.0.0.1:1", "password: hunter2"])
def test_a_password_in_the_wrong_place_is_not_repeated(load, mqtt):
    with pytest.raises(UserError, match="password_") as caught:
        load(f"mqtt: {{{mqtt}}}\ncharts: {{}}")
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "Größe"),
        ("utf-16", "두께"),
        ("utf-16-be", "Größe"),
        ("cp1252", "Größe"),
        ("cp949", "두께"),
    ],
)
def test_files_from_windows_editors_load(load, tmp_path, encoding, name):
    (tmp_path / "designs").mkdir()
    (tmp_path / "designs" / "c.yaml").write_bytes(f"# {name}\r\n{DESIGN}\r\n".encode(encoding))
    text = f"charts:\r\n  {name}:\r\n    design: designs\\c.yaml\r\n"
    assert load(text, encoding).charts[name].designs[""].ucl == 19


def test_an_unclear_code_page_is_refused_and_not_guessed(load):
    with pytest.raises(UserError, match="save the file as UTF-8"):
        load(f"charts:\n  толщина: {{design: {DESIGN}}}", "cp1251")


@pytest.mark.parametrize(
    "text",
    [
        "",
        "- a",
        "a: " + "[" * 5000,
        "a: &a [*a]",
        "a: !!python/object/apply:os.getpid []",
        "? [a]\n: 1",
        "charts: {a: 1}",
        "charts: {a: {design: {kind: vsi_c, 1: 2}}}",
        "a0: &a0 [0, 0, 0, 0, 0, 0, 0, 0, 0]\n"
        + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)),
    ],
    ids=range(9),
)
def test_nonsense_is_a_users_error(load, text):
    with pytest.raises(UserError, match=r"plant\.yaml"):
        load(text)


def test_a_mistake_in_a_design_file_names_that_file(tmp_path):
    (tmp_path / "d.yaml").write_text("kind: cv_cusum\ncv: 0.1\nn: 1\nk: 0.5\nh: 4\ninterval: 1h\n")
    with pytest.raises(UserError, match=r"d\.yaml:3: n: should be at least 2"):
        load_design(tmp_path / "d.yaml")
    with pytest.raises(UserError, match="cannot be read"):
        load_design(Path(tmp_path / "absent.yaml"))


def test_charts_can_share_keys_through_anchors_and_merges(load):
    plant = load(
        f"charts:\n  a: &a {{design: &d {DESIGN}, grace: 5m}}\n"
        "  b: {<<: *a, title: Second}\n  c: {design: {<<: *d, ucl: 20}}\n"
        f"  <<: {{d: {{design: {DESIGN}}}}}\n"
    )
    assert {name: spec.designs[""].ucl for name, spec in plant.charts.items()} == {
        "a": 19,
        "b": 19,
        "c": 20,
        "d": 19,
    }
    assert (plant.charts["b"].title, plant.charts["b"].grace) == ("Second", 300)


def test_a_stray_byte_does_not_turn_utf8_into_another_encoding(tmp_path):
    (tmp_path / "plant.yaml").write_bytes(PLANT.replace("no:", "länge:").encode() + b"# 20 \xb0C")
    with pytest.raises(UserError, match=r"plant.yaml:10: a byte on this line is not UTF-8"):
        load_plant(tmp_path / "plant.yaml")
