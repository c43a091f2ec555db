"""The API as a program uses it, with every answer held against its OpenAPI description."""

import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from tests.support.api import PASSWORD, Caller, add_user
from tests.support.command import json_lines, nextsample
from tests.support.designs import BAD_PART, COUNT, GOOD, SHAFT, t2
from tests.support.floor import Floor
from tests.support.kinds import CASES

ODD = "a {b}&c=%2F?ü"
NAMES = ("od", "twice", "by_hand", "roles", ODD)
CHARTS = {
    **{name: {"design": SHAFT} for name in NAMES},
    "tapped": {"design": SHAFT, "sampling": "tap", "source": {"topic": "plc", "scale": 0.001}},
    "oven": {"design": COUNT, "per": "topic(1)", "source": {"topic": "plant/+/count"}},
    "mixed": {"products": {"A": t2(n=2, usl={"inner": 3}), "B": CASES["p"].design}},
}
STATIONS = {"cell": {"charts": ["mixed", "oven"]}, "roles": {"charts": "roles"}}
ROLES = [None, "viewer", "operator", "engineer"]


class Checked(Caller):
    def call(self, method, route, body=None, **headers):
        status, answer = super().call(method, route, body, **headers)
        for path, operations in self.description["paths"].items():
            if re.fullmatch(re.sub(r"{\w+}", "[^/]+", path), "/" + route.partition("?")[0]):
                responses = operations[method.lower()]["responses"]
                response = responses.get(str(status)) or responses["default"]
                if "$ref" in response:
                    response = self.description["components"]["responses"][
                        response["$ref"].split("/")[-1]
                    ]
                schema = response["content"]["application/json"]["schema"]
                Draft202012Validator(
                    schema | {"components": self.description["components"]}
                ).validate(answer)
        return status, answer


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    with Floor(tmp_path_factory.mktemp("api")) as floor:
        daemon = floor.daemon(CHARTS, stations=STATIONS)
        daemon.tokens = {
            role: add_user(daemon, f"the {role}", role, password=PASSWORD) for role in ROLES[1:]
        }
        daemon.start()
        Checked.description = Caller(daemon.address).get("openapi.json")
        yield daemon, floor.client("spc/#")
        assert "Traceback" not in daemon.log


@pytest.fixture
def api(plant):
    return Checked(plant[0].address, plant[0].tokens["operator"])


def test_the_description_is_valid(plant):
    validate(Checked.description)


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("by", ["token", "cookie"])
def test_each_route_with_each_role_and_with_none(plant, role, by):
    daemon = plant[0]
    caller = Checked(daemon.address, daemon.tokens.get(role) if by == "token" else None)
    if role and by == "cookie":
        assert caller.log_in(f"The  {role.upper()} ") == 200

    def needs(least, status=200):
        return 401 if role is None else status if ROLES.index(role) >= ROLES.index(least) else 403

    verbs = Checked.description["components"]["schemas"]["Command"]["properties"]["command"]["enum"]
    refused = {"alarm_id": "none", "seq": 10**9, "note": "n", "until": "2000-01-01T00:00"}
    trials = [
        *(
            ("GET", path, None, 200)
            for path, each in Checked.description["paths"].items()
            if "get" in each
        ),
        ("POST", "/charts/{chart}/samples", GOOD, needs("operator")),
        ("POST", "/stations/{station}/commands", {"command": "pause"}, needs("operator")),
        ("POST", "/charts/{chart}/commands", {"command": "pause"}, needs("operator", 409)),
        ("POST", "/charts/{chart}/commands", {"command": "resume"}, needs("operator")),
        ("POST", "/charts/{chart}/rebaseline", {}, needs("engineer", 422)),
        ("POST", "/login", {}, 422),
        ("POST", "/login/operator", {}, needs("viewer", 403 if by == "token" else 422)),
    ]
    for verb in set(verbs) - {"pause", "resume"}:
        least = "engineer" if verb in ("shelve", "unshelve", "forget", "rebaseline") else "operator"
        body = {"command": verb, **refused} | ({"sample": GOOD} if verb == "correct" else {})
        body |= {"design": SHAFT} if verb == "rebaseline" else {}
        trials.append(("POST", "/charts/{chart}/commands", body, needs(least, 409)))
    trials.append(("DELETE", "/login", None, needs("viewer", 403 if by == "token" else 200)))
    for method, path, body, status in trials:
        route = path.format(chart="roles", station="roles")[1:]
        assert caller.call(method, route, body)[0] == status, (method, path, body)
    described = {
        (m.upper(), p)
        for p, each in Checked.description["paths"].items()
        for m in each
        if m != "parameters"
    }
    assert {trial[:2] for trial in trials} == described


def test_a_sample_is_answered_with_its_verdict_and_journalled_under_the_login(plant, api):
    daemon, line = plant
    status, answer = api.post("charts/od/samples", {"values": BAD_PART, "by": "someone else"})
    assert (status, answer["outcome"], answer["alarms"][0]["kind"]) == (200, "charted", "tolerance")
    assert answer["points"] == daemon.journal("point", "od") == [line.wait("spc/od/point")]
    assert (answer["points"][0]["by"], answer["next"]["after_seq"]) == ("the operator", 1)

    line.send("spc/od/command", {"command": "acknowledge", "by": "the engineer"})
    line.wait("spc/od/reply")
    assert api.post("charts/od/commands", {"command": "clear", "by": "the engineer"})[0] == 200
    for what in ("commands", "alarms"):
        entries = api.get(f"charts/od/history?what={what}&limit=2")["entries"]
        assert [(x["by"], x.get("claimed")) for x in entries] == [
            ("the operator", None),
            ("the engineer", True),
        ]


@pytest.mark.parametrize(
    ("route", "body", "status", "words"),
    [
        ("charts/by_hand/samples", {"values": [6, *GOOD[1:]]}, 422, "not plausible"),
        ("charts/by_hand/samples", b"{", 422, "not JSON"),
        ("charts/by_hand/samples", b"", 422, "empty"),
        ("charts/by_hand/samples", b"null", 422, "not a number"),
        ("charts/by_hand/samples", b" " * 2**20 + b"1", 413, "too large"),
        ("charts/by_hand/samples?whole=1", GOOD, 400, "true, false"),
        ("charts/oven/samples", 8, 409, "each machine"),
        ("charts/nothing/samples", 8, 404, "no such chart"),
        ("charts/by_hand/commands", {"command": "claer"}, 422, "did you mean clear"),
        ("charts/by_hand/commands", {"command": ["shelve"]}, 422, "should be text"),
        ("charts/by_hand/commands", {"command": "pause", "claimed": False}, 422, "unknown key"),
        ("charts/by_hand/commands", b"\xff\xfe", 422, "empty"),
        ("stations/cell/commands", {"command": "shelve", "for": "1h"}, 422, "a station takes"),
        ("stations/nothing/commands", {"command": "pause"}, 404, "no such station"),
        ("nothing", {}, 404, "not found"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_refusal_names_its_cause(api, route, body, status, words):
    answer = api.post(route, body)
    assert (answer[0], words in answer[1]["detail"]) == (status, True), answer


def test_an_id_counts_once_however_it_comes(plant, api):
    daemon, line = plant
    sample = {"values": GOOD, "id": "g-1"}
    with ThreadPoolExecutor(8) as pool:
        answers = pool.map(lambda _: api.post("charts/twice/samples", sample), range(8))
    assert sorted(answer["outcome"] for _, answer in answers) == ["charted", *["duplicate"] * 7]
    line.send_all([("spc/twice/sample", sample), ("spc/twice/sample", sample | {"id": "g-2"})])
    line.wait("spc/twice/point", sample_id="g-2")
    assert len(daemon.journal("point", "twice")) == 2


def test_history_pages_back_and_keeps_a_corrected_point_in_view(plant, api):
    daemon, route = plant[0], f"charts/{quote(ODD, safe='')}"
    for hour in range(1, 6):
        api.post(f"{route}/samples", {"values": GOOD, "time": f"2026-03-02T0{hour}:00:00Z"})
    said = nextsample(
        "correct",
        daemon.path,
        "--chart",
        ODD,
        "--seq",
        2,
        "--note",
        "typo",
        "--sample",
        "60,60,60,60,60.02",
    )
    assert "point 2 is corrected" in said.stdout
    nextsample("void", daemon.path, "--chart", ODD, "--seq", 4, "--note", "wrong part")
    entries, cursor = [], ""
    while cursor is not None:
        page = api.get(f"{route}/history?limit=2{cursor and f'&cursor={cursor}'}")
        entries, cursor = entries + page["entries"], page["cursor"]
    assert [(p["seq"], "voided" in p) for p in entries] == [
        (5, 0),
        (4, 1),
        (3, 0),
        (2, 0),
        (2, 1),
        (1, 0),
    ]
    assert entries[::-1] == json_lines("history", daemon.path, "--chart", ODD)
    between = api.get(f"{route}/history?since=2026-03-02T04:00:00+01:00&until=2026-03-02T05:00")
    assert between["entries"] == entries[1:3]
    assert "VOIDED" in nextsample("history", daemon.path, "--chart", ODD).stdout


def test_a_whole_sample_is_in_the_charts_own_units_and_needs_not_be_due(api):
    routes = ["charts/tapped/samples", "charts/tapped/samples", "charts/tapped/samples?whole=true"]
    assert [api.post(route, GOOD)[1]["outcome"] for route in routes] == [
        "charted",
        "passed_over",
        "charted",
    ]


def test_a_station_says_what_to_enter_for_a_product_and_has_its_machines(plant, api):
    plant[1].send("plant/M7/count", 8)
    plant[1].wait("spc/oven_M7/point")
    assert api.post("charts/oven_M7/samples", 9)[1]["points"][0]["seq"] == 2
    entries = {
        product: [chart["entry"] for chart in api.get(f"stations/cell?product={product}")["charts"]]
        for product in "ABC"
    }
    assert [(v["name"], v["usl"]) for v in entries["A"][0]["variables"]] == [
        ("inner", 3),
        ("thickness", None),
    ]
    assert [(entry["takes"], entry["n"]) for entry in entries["B"]] == [
        ("count_and_size", 200),
        ("count", 1),
    ]
    assert entries["C"][0] is None
    assert api.post("stations/cell/commands", {"command": "pause"})[1]["ok"]
    cell = api.get("stations")["stations"][0]
    assert (cell["charts"], cell["paused"], cell["due"]) == (["mixed", "oven_M7"], True, None)
    assert api.post("charts/oven_M7/samples", 9)[1]["reason"] == "paused"
