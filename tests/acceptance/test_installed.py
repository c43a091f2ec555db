"""The wheel, outside the checkout. Its dependencies are those of the tests' own environment."""

import os
import re
import subprocess
import sys

from tests.support.needs import ROOT


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def test_the_wheel_holds_every_file_and_its_demo_tells_the_whole_story(tmp_path):
    site = tmp_path / "site"
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "-t", site, wheel)

    def files(root):
        paths = (root / "nextsample").rglob("*")
        return {p.relative_to(root) for p in paths if p.is_file() and p.suffix != ".pyc"}

    assert files(site) == files(ROOT)
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = run(sys.executable, "-c", "import nextsample; print(nextsample.__file__)", **outside)
    assert where.stdout.startswith(str(site))

    demo = run(site / "bin" / "nextsample", "demo", "--duration", "30s", **outside)
    assert demo.stderr == ""
    assert "mosquitto_pub" in demo.stdout
    quiet = dict(re.findall(r"(\w+) +(\w+) runs quietly", demo.stdout))
    assert sorted(quiet.values()) == ["cv_cusum", "synthetic_xbar", "vsi_c", "vsift_t2"]
    for chart, kind in quiet.items():
        told = "".join(re.findall(rf"\d\d:\d\d  {chart} .*\n", demo.stdout))
        sooner = "sample sooner.*" if kind.startswith("vsi") else ""
        assert re.search(f"runs quietly.*SHIFT.*{sooner}ALARM", told, re.DOTALL), told
