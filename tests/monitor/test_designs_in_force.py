"""Products, and designs that change."""

import hashlib

from tests.support.designs import COUNT, CUSUM, SIGNAL, xbar

WIDE = {"mean": 10, "sd": 1.5, "n": 3}


def sample(product, sd=1.5):
    return {"mean": 10, "sd": sd, "n": 3, "context": {"product": product}}


def test_each_product_has_its_own_limits_and_state(make_line):
    line = make_line({"products": {"A": CUSUM, "4711": CUSUM | {"cv": 0.2}}})
    for product in ("A", 4711, "A"):
        line.send(sample(product))
        line.restart()
    together = line.points
    assert [(p["seq"], p["product"]) for p in together] == [(1, "A"), (2, "4711"), (3, "A")]
    assert together[1]["limits"]["h"] > together[0]["limits"]["h"]
    assert line.next["product"] == "A"

    alone = make_line({"design": CUSUM})
    alone.send(WIDE)
    alone.send(WIDE)
    assert together[2]["statistics"] == alone.points[1]["statistics"]


def test_a_product_without_a_design_is_rejected_by_name(make_line):
    source = {"value": "v", "product": "recipe"}
    line = make_line({"products": {"A": xbar()}, "source": source})
    line.send({"v": 1, "recipe": "Z9"})
    line.send({"v": 1})
    assert line.reasons == ["unknown_product"] * 2
    assert "Z9" in line.of("rejected")[0]["detail"]


def test_a_chart_without_products_takes_any_as_context(make_line):
    line = make_line({"design": CUSUM})
    line.send(sample("anything"))
    assert line.points[0]["context"] == {"product": "anything"}


def test_products_collect_apart(make_line):
    line = make_line({"products": {"A": xbar(2), "B": xbar(2)}, "sampling": "collect"})
    for product, value in [("A", 1), ("B", 100), ("A", 3), ("B", 200)]:
        line.send({"value": value, "context": {"product": product}})
        line.restart()
    assert line.means == [2, 150]


def test_a_changed_design_restarts_its_chart_and_is_journalled(make_line):
    line = make_line({"design": CUSUM})
    line.send(WIDE)
    line.plant["charts"]["c"]["design"] = CUSUM | {"interval": "2h"}
    line.restart()
    line.send(WIDE)
    first, second = line.points
    assert (second["seq"], second["statistics"]) == (2, first["statistics"])
    change = line.notices("design")[1]
    assert (change["previous"], change["design"]) == (first["design"], second["design"])
    assert change["after_seq"] == 1


def test_another_spelling_or_annotation_is_the_same_design(make_line):
    line = make_line({"design": CUSUM})
    line.plant["charts"]["c"]["design"] = CUSUM | {
        "interval": "60m",
        "h": 5.0,
        "headstart": 0.5,
        "provenance": {"data": "new.csv"},
    }
    assert line.restart() == []


def test_a_design_keeps_its_hash_from_release_to_release(make_line):
    """Otherwise an upgrade would restart every chart. This is SHA-256 of its sorted JSON."""
    text = (
        '{"kind": "vsi_c", "lcl": 2, "long": "114m", "lwl": 6, "mean": 8.5, "short": "6m", '
        '"ucl": 19, "uwl": 9}'
    )
    expected = hashlib.sha256(text.encode()).hexdigest()[:16]
    assert make_line({"design": COUNT}).state["design"] == expected


def test_an_alarm_outlives_its_design_and_a_chart_its_absence(make_line):
    line = make_line({"design": COUNT})
    line.send(SIGNAL)
    line.plant["charts"] = {}
    assert [event.payload["event"] for event in line.restart()] == ["removed"]
    line.plant["charts"] = {"c": {"design": COUNT | {"ucl": 30}}}
    line.restart()
    assert (line.state["alarm"], line.next["after_seq"]) == ("active", 1)


def test_the_restart_of_a_product_on_clear_is_saved(make_line):
    line = make_line({"products": {"A": CUSUM, "B": CUSUM}})
    line.send(sample("A", sd=1))
    line.send(sample("A", sd=9))
    line.send(sample("A", sd=2))
    assert line.command("08:00", "clear")["ok"]
    line.restart()
    line.send(sample("A", sd=1))
    assert line.points[-1]["statistics"] == line.points[0]["statistics"]
