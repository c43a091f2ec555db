import pytest

from nextsample import Run, SyntheticXbar

MEANS = {".": 10.0, "+": 11.25, "-": 8.75, "!": 12.0}


def charted(story, **keys):
    """The limits are 9 and 11, and with an `outer_k` of 3 also 8.5 and 11.5."""
    design = {"mean": 10, "sigma": 1, "n": 4, "k": 2, "crl_limit": 3, "interval": "1h"} | keys
    run, points = Run(SyntheticXbar(**design)), []
    for mark in story:
        if mark == "|":
            run.clear()
        else:
            points.append(run.add({"mean": MEANS.get(mark, mark)}))
    return points


@pytest.mark.parametrize(
    ("story", "crl", "region"),
    [
        ("+", 1, "signal"),
        ("..+", 3, "signal"),
        ("...+", 4, "warning"),
        ("...+..+", 3, "signal"),
        ("...+...+", 4, "warning"),
        ("...+-", 1, "signal"),
        ("+.+", 2, "signal"),
        (".....|.+", 2, "signal"),
        ("...+..", 2, "central"),
        (".....!", 6, "warning"),
    ],
)
def test_a_nonconforming_sample_signals_when_its_run_is_short(story, crl, region):
    point = charted(story)[-1]
    assert (point.statistics["crl"], point.region) == (crl, region)


def test_the_outer_limit_signals_whatever_the_run():
    point = charted(".....!", outer_k=3)[-1]
    assert point.diagnosis == {"side": "high", "rule": "outer_limit", "crl": 6, "shift": 2}
    assert charted(".....+", outer_k=3)[-1].region == "warning"


def test_a_point_on_a_limit_is_inside_it():
    points = charted([0.6, -0.6, 0, 0.9], mean=0, sigma=0.3, n=1, outer_k=3)
    assert [point.region for point in points] == ["central", "central", "central", "warning"]


@pytest.mark.parametrize(
    ("story", "ending"),
    [
        ("...++", "and has been out of limits twice in a row."),
        ("...-..+", "and has been out of limits twice in the last 4 samples."),
        ("+", "and out of limits on the first sample after the chart was started or cleared."),
        ("-|.+", "and out of limits only 2 samples after the chart was started or cleared."),
    ],
)
def test_the_sentence_says_why_this_stray_counts(story, ending):
    beginning = "The mean is too high: 11.25 against the target 10.00, "
    assert charted(story)[-1].summary == beginning + ending


def test_the_sentence_gives_the_outer_limit():
    assert charted([8.0], outer_k=3)[0].summary == (
        "The mean is too low: 8.00 against the target 10.00, beyond the outer limit 8.50."
    )
