"""The command line within the test's own process, which spares each call a second of imports."""

import io
import json
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

from nextsample.cli.main import main


class Output(NamedTuple):
    stdout: str
    stderr: str


def run(*arguments, status=0):
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    words, ended = ["nextsample", *map(str, arguments)], 0
    with patch.object(sys, "argv", words), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            ended = stop.code
    output = Output(*(stream.buffer.getvalue().decode() for stream in (out, err)))
    assert ended == status, output.stderr
    return output


def objects(*arguments):
    return [json.loads(line) for line in run(*arguments, "--json").stdout.splitlines()]


def designed(*arguments):
    (content,) = objects("design", *arguments)
    return content


def refused(*arguments):
    """The message of a user's mistake."""
    output = run(*arguments, status=2)
    assert output.stdout == ""
    return output.stderr


def warned(content):
    """The warnings of a design file's content, or of a design, by their code."""
    provenance = content["provenance"] if isinstance(content, dict) else content.provenance
    return {warning["code"]: warning["message"] for warning in provenance["warnings"]}


def replayed(design_file, history, *options):
    """The points and alarms of a file under a design."""
    plant = design_file.with_name("plant.yaml")
    plant.write_text(f"charts: {{c: {{design: {design_file.name}}}}}")
    events = objects("replay", plant, history, "--chart", "c", *options)
    return tuple(
        [event["payload"] for event in events if event["topic"] == f"spc/c/{kind}"]
        for kind in ("point", "alarm")
    )


def signals(points):
    return [point["seq"] for point in points if point["signal"]]
