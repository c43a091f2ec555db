import pytest

from nextsample.adapters.mqtt.names import warnings
from nextsample.config.mqtt import parse_url
from nextsample.config.plant import load_plant
from tests.support.command import nextsample
from tests.support.daemon import write_plant
from tests.support.designs import COUNT


def test_dots_and_spaces_are_warned_of(tmp_path):
    def warned(prefix, chart, topic):
        charts = {chart: {"design": COUNT, "source": {"topic": topic}}}
        keys = {"mqtt": {"prefix": prefix}, "charts": charts}
        return warnings(load_plant(write_plant(tmp_path / "plant.yaml", keys)))

    assert warned("spc", "bore_1", "a/+/b") == []
    names = ("hall.a", "bore 1", "v1.2/#")
    assert all(name in warning for name, warning in zip(names, warned(*names), strict=True))


@pytest.mark.parametrize(
    ("url", "whole"),
    [
        ("ws://host", "ws://host:80/mqtt"),
        ("wss://host/", "wss://host:443/"),
        ("wss://[::1]:8084/a/b", "wss://[::1]:8084/a/b"),
        ("ssl://host/", "mqtts://host:8883"),
    ],
)
def test_a_url_gets_its_usual_port_and_path(url, whole):
    assert str(parse_url(url)) == whole


def test_check_gives_the_warning(tmp_path):
    path = write_plant(tmp_path / "plant.yaml", {"charts": {"bore 1": {"design": COUNT}}})
    assert "warning: chart 'bore 1'" in nextsample("check", path).stderr
