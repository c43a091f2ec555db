"""New limits from the store."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.design.terminal import objects, refused, run
from tests.planning.running import running
from tests.support.daemon import write_plant
from tests.support.kinds import CASES

OLD = {"kind": "xbar_r", "mean": 10, "sigma": 0.05, "n": 5, "interval": "1h", "usl": 12}


def plant_with(folder, design):
    return write_plant(folder / "plant.yaml", {"charts": {"c": {"design": design}}})


def test_typos_and_assigned_causes_stay_out_and_false_alarms_stay_in(tmp_path):
    path, usual = (
        plant_with(tmp_path, OLD | {"sigma": 0.2}),
        np.random.default_rng(1).normal(10, 0.1, (60, 5)),
    )
    usual[20] += 0.3 - usual[20].mean() + 10
    with running(path) as plant:
        plant.send_all("c", usual[:21])
        assert plant.command("c", "clear", cause="false alarm")["ok"]
        plant.send_all("c", [usual[0] + 1, usual[1] + 0.2])
        plant.command("c", "clear", cause="tool wear")
        plant.send_all("c", [usual[2] + 90])
        plant.command("c", "void", seq=24, note="typo")
        plant.send_all("c", usual[21:])
    (found,) = objects("rebaseline", path, "--no-robust")
    assert (found["samples"], found["left_out"]) == (60, {"voided": 1, "cause": 2, "unfit": 0})
    new = found["new"]["design"]
    assert new["mean"] == approx(usual.mean())
    assert new["sigma"] == approx(np.ptp(usual, axis=1).mean() / 2.326)
    # Limits twice too wide lie 3.8 standard errors beyond a shift of 1σ.
    assert found["new"]["delay"] == approx(3600 * (1 / stats.norm.sf(3 - 5**0.5) - 0.5), rel=0.15)
    assert found["old"]["delay"] > 100 * found["new"]["delay"]
    assert found["old"]["ats0"] > 10 * found["new"]["ats0"]
    assert "Nothing has changed" in run("rebaseline", path).stdout
    assert "needs --note" in refused("rebaseline", path, "--apply")


def test_limits_that_are_too_narrow_show_their_false_alarms(tmp_path):
    with running(path := plant_with(tmp_path, OLD | {"spread_alarm": False})) as plant:
        plant.send_all("c", np.random.default_rng(2).normal(10, 0.1, (400, 5)))
    (found,) = objects("rebaseline", path)
    assert found["old"]["ats0"] == approx(3600 / (2 * stats.norm.sf(1.5)), rel=0.25)
    assert found["warnings"][0].startswith("An alarm is standing")


def test_a_running_daemon_takes_them_until_the_file_has_another_design(floor):
    daemon = floor.daemon(
        {"c": {"design": {"kind": "xbar_r", "n": 5, "interval": "1h", "learn": 20}}}
    )
    daemon.start()
    spy, groups = (
        floor.client("spc/c/#"),
        np.random.default_rng(3).normal(10, 0.1, (20, 5)).tolist(),
    )
    spy.send_all(("spc/c/sample", {"values": values}) for values in groups)
    spy.wait("spc/c/notice", event="learnt")
    (found,) = objects(
        "rebaseline", daemon.path, "--apply", "--note", "first limits", "--by", "Kim"
    )
    notice = spy.wait("spc/c/notice", event="design")
    assert (notice["by"], notice["note"]) == ("Kim", "first limits")
    spy.send("spc/c/command", {"command": "rebaseline", "design": OLD, "note": "mine", "id": "1"})
    assert "need a known person" in spy.wait("spc/c/reply", id="1")["detail"]

    daemon.kill()
    daemon.start()
    spy.send("spc/c/sample", {"values": groups[0]})
    assert spy.wait("spc/c/point", seq=21)["limits"]["centre"] == found["new"]["design"]["mean"]
    assert "set by Kim" in run("check", daemon.path).stdout
    daemon.plant["charts"]["c"]["design"] = OLD
    daemon.write()
    run("reload", daemon.path)
    spy.send("spc/c/sample", {"values": groups[0]})
    assert spy.wait("spc/c/point", seq=22)["limits"]["centre"] == 10


@pytest.mark.parametrize("name", CASES)
def test_every_kind_gets_new_limits_of_its_own_kind(tmp_path, name):
    (design, measure), rng = CASES[name], np.random.default_rng(4)
    with running(path := plant_with(tmp_path, design)) as plant:
        for _ in range(60):
            plant.send("c", measure(rng, False))
    (found,) = objects("rebaseline", path, "--apply", "--note", "yearly")
    with running(path) as plant:
        plant.send("c", measure(rng, False))
        view = plant.views["c"]
        assert (view.design.kind, view.summary()["samples"]) == (design["kind"], 61)
        assert view.design.hash != found["replaces"]
