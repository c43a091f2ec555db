"""Made-up files as plants save them. Each folder's `cmd` has what a user would type."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from tests.design.terminal import run

CASES = Path(__file__).with_name("cases")
TEMPERATURE, BORE = r"mean 19\.65, sigma 0\.4255", r"mean 11\.99992, sigma 0\.008462"
RIGHT = {
    "coarse-gauge": [r"σ is only 0\.09\d of its step of 0\.1, so every reading but the usual"],
    "collinear-but-for-rounding": ["nearly collinear.*a real shift moves these together", "tare"],
    "counts-summed-sizes-not": ["!Give --size-of row", "!no file d.yaml"],
    "cp-interval-too-narrow": [r"Cp 0\.778 0\.3[34]\d to 1\.2[23]"],
    "exclude-does-not-exclude": [r"p 0\.05 "] * 2,
    "gaps-stop-the-design": [r"mean 19\.9828\d, sigma 0\.11105", "!--exclude 3,6,10"],
    "heading-with-two-commas": [TEMPERATURE],
    "in-control-against-other-limits": ["signals on 12 of the history's 12", "12 signals"],
    "limit-rows-read-as-parts": ["!'Upper Limit'.*--exclude 1-2", "!'Cp'.*--exclude 13-14"],
    "lines-around-the-header": [TEMPERATURE] * 4,
    "long-form-other-rows": [r"mean 181\.15, sigma 1\.737[56]"] * 3,
    "lost-decimal-mark": ["!row 4, column 'flow' holds '9,887,715'", "decimal mark misplaced"],
    "missing-code-read-as-value": ["give --missing -200", r"mean 20\.02, sigma 0\.443[23]"],
    "operator-named-max": [r"mean 11\.99867,.* 6 of 6 samples"],
    "own-history-export-unreadable": [r"mean 11\.99642, sigma 0\.01285\d+, n 2"] * 2,
    "qdas-called-not-text": [BORE],
    "rows-not-in-time-order": [BORE, "16:00:00 ALARM raised.*first seen at 1[34]:00"],
    "space-in-heading-shifts-columns": [r"mean 45\.018, sigma 0\.05509"],
    "spellings": [*[TEMPERATURE] * 4, r"p 0\.25 "],
    "two-quantities-pooled": ["!no readings of one subgroup"],
    "varying-subgroups-no-warning": ["10 of 10 samples", "10 points, 1 signal, 0 rejected"],
}
"""What each command prints. One that starts with ! is a refusal."""


def printed(line, status=0):
    return " ".join(" ".join(run(*shlex.split(line)[1:], status=status)).split())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    def enter(name):
        monkeypatch.chdir(shutil.copytree(CASES / name, tmp_path / name))
        return [line.partition(" | ")[0] for line in Path("cmd").read_text().splitlines()]

    return enter


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.iterdir()))
def test_each_file_gets_its_right_result(folder, name):
    for line, right in zip(folder(name), RIGHT[name], strict=True):
        assert re.search(right.lstrip("!"), printed(line, 2 * right.startswith("!")))


def test_sizes_that_add_up_do_so_in_design_and_replay_alike(folder):
    design, replay = folder("counts-summed-sizes-not")
    assert "n 200, k 3, p 0.05" in printed(f"{design} --size-of row")
    assert "n 200" in printed(f"{replay} --size-of row")


def test_without_its_limit_rows_the_file_gives_the_parts(folder):
    output = printed(folder("limit-rows-read-as-parts")[0] + " --exclude 1-2")
    assert re.search(rf"{BORE}.* Cp 1\.182", output)


def test_advise_asks_which_part_is_meant(tmp_path):
    rows = [
        f"{part},{size + i % 7 / 100}" for i in range(30) for part, size in (("A1", 9), ("B2", 12))
    ]
    (path := tmp_path / "in.csv").write_text("\n".join(["Part No,bore", *rows]))
    assert "Give --where 'Part No=A1'" in printed(f"nextsample advise {path}", status=2)
