"""The `nextsample` command."""

import gc
import importlib
import os
import sys

import typer

from nextsample.errors import UserError

# Only the command in use is imported, which keeps the design tool out of the daemon.
_OPERATE = (
    "acknowledge",
    "clear",
    "shelve",
    "unshelve",
    "pause",
    "resume",
    "forget",
    "void",
    "correct",
)
_COMMANDS = (
    *("demo", "import", "design", "evaluate", "advise", "check", "replay"),
    *(
        "run",
        "reload",
        "status",
        "history",
        "report",
        "rebaseline",
        "budget",
        *_OPERATE,
        "user",
        "backup",
        "copy",
    ),
)


def _root(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    """Control charts on MQTT that raise alarms and say when and what to sample next."""
    if version:
        from importlib.metadata import version as installed

        print(f"nextsample {installed('nextsample')}")
        raise typer.Exit


def build_app(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True)(_root)
    for name in [name for name in arguments[:1] if name in _COMMANDS] or _COMMANDS:
        function = "import_plan" if name == "import" else name
        module_name = "operate" if name in _OPERATE else function
        module = importlib.import_module(f"nextsample.cli.commands.{module_name}")
        settings = getattr(module, "CONTEXT_SETTINGS", None)
        if isinstance(command := getattr(module, function), typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name, context_settings=settings)(command)
    return app


def main() -> None:
    # The matrices are small, and threads that wait for work keep a core busy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        gc.disable()  # importing makes no garbage, and collecting would take a fifth of its time
        app = build_app(sys.argv[1:])
        gc.freeze()
        gc.set_threshold(50_000, 20, 20)  # nearly all objects die by their counts
        gc.enable()
        app(prog_name="nextsample")
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except UnicodeEncodeError as error:
        if sys.getfilesystemencoding() == "utf-8":
            raise
        print(
            f"error: this locale cannot write {error.object!a}: set LANG=C.UTF-8", file=sys.stderr
        )
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
