"""How the design commands show tables, warnings and progress."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich import box, progress
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from nextsample.design.report.summary import Summary, Table
from nextsample.design.request import Progress
from nextsample.errors import one_line

_QUIET_SECONDS = 5


def _text(text: str, style: str = "") -> Text:
    """Column names come from users' files, so nothing is read as markup."""
    return Text(one_line(text), style)


def _console(stderr: bool = False) -> Console:
    """In a pipe or a log, lines stay whole for grep."""
    piped = not (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, highlight=False, width=1000 if piped else None)


def _print(renderable: Grid | Text, stderr: bool = False) -> None:
    console = _console(stderr)
    with console.capture() as captured:
        console.print(renderable)
    lines = (line.rstrip() for line in captured.get().splitlines())
    print("\n".join(lines), file=sys.stderr if stderr else sys.stdout)


def show_table(table: Table) -> None:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in table.header:
        grid.add_column(_text(name), overflow="fold")
    for row in table.rows:
        grid.add_row(*map(_text, row))
    _print(_text(table.title, "bold"))
    _print(grid)


def show_summary(summary: Summary) -> None:
    facts = Grid.grid(padding=(0, 2))
    facts.add_column(no_wrap=True)
    facts.add_column(overflow="fold")
    for label, text in summary.facts:
        facts.add_row(_text(label, "bold"), _text(text))
    _print(_text(summary.title, "bold"))
    _print(facts)
    for table in summary.tables:
        print()
        show_table(table)


def show_warnings(messages: Iterable[str]) -> None:
    sys.stdout.flush()
    for message in messages:
        _print(_text("warning: ", "bold yellow") + _text(message, "not bold default"), stderr=True)


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """A bar on a terminal. Elsewhere a line every few seconds, so short work prints nothing."""
    if sys.stderr.isatty():
        label = progress.SpinnerColumn(), progress.TextColumn("{task.description}")
        columns = *label, progress.BarColumn(), progress.TimeElapsedColumn()
        with progress.Progress(*columns, console=_console(True), transient=True) as bar:
            shown = {"": bar.add_task("Starting", total=None)}

            def update(task: str, share: float | None) -> None:
                if task not in shown:
                    bar.remove_task(shown.popitem()[1])
                    shown[task] = bar.add_task(task, total=None if share is None else 1)
                bar.update(shown[task], completed=share)

            yield update
        return
    last = time.monotonic()

    def log(task: str, share: float | None) -> None:
        nonlocal last
        if time.monotonic() - last > _QUIET_SECONDS:
            last = time.monotonic()
            print(task + ("" if share is None else f": {share:.0%}"), file=sys.stderr)

    yield log
