import re
import subprocess
from pathlib import Path

import pytest

from tests.deploy.stack import DEPLOY, read_yaml
from tests.support.needs import ROOT, program

CASES = Path(__file__).with_name("alerts.yml")


@pytest.mark.parametrize(
    "arguments",
    [
        ("check", "config", *(DEPLOY / "prometheus" / x for x in ("prometheus.yml", "nodes.yml"))),
        ("test", "rules", CASES),
    ],
    ids=["config", "rules"],
)
def test_promtool_passes(arguments):
    result = subprocess.run([program("promtool"), *arguments], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_every_alert_is_seen_to_fire_and_has_its_advice():
    groups = read_yaml(DEPLOY / "prometheus" / "alerts.yml")["groups"]
    alerts = {rule["alert"] for group in groups for rule in group["rules"] if "alert" in rule}
    cases = read_yaml(CASES)["tests"]
    checks = [check for case in cases for check in case.get("alert_rule_test", ())]
    assert {check["alertname"] for check in checks if check.get("exp_alerts")} == alerts
    manual = (ROOT / "docs/it/alerts.md").read_text()
    assert set(re.findall(r"^\| `([A-Z][a-z]+[A-Z]\w+)`", manual, re.MULTILINE)) == alerts
