"""The `nextsample` command."""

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
    *("demo", "design", "evaluate", "advise", "check", "replay"),
    *("run", "reload", "status", "history", *_OPERATE, "user", "backup"),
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
        module_name = "operate" if name in _OPERATE else name
        module = importlib.import_module(f"nextsample.cli.commands.{module_name}")
        settings = getattr(module, "CONTEXT_SETTINGS", None)
        if isinstance(command := getattr(module, name), typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name, context_settings=settings)(command)
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        build_app(sys.argv[1:])(prog_name="nextsample")
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
