"""The flags that say how to read a table file, for every command that reads one."""

import functools
import inspect
from collections.abc import Callable, Mapping
from datetime import tzinfo
from typing import Annotated, Any, TypeVar

import typer

from nextsample.adapters.tables import TableOptions
from nextsample.errors import UserError, quoted
from nextsample.parsing.times import ORDERS, parse_zone

_Result = TypeVar("_Result")
_DELIMITERS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " ", "pipe": "|"}
_DECIMALS = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}
_DATE_ORDERS = {order: order for order in ORDERS}

Flags = Mapping[str, tuple[Any, str | None, str]]
"""Each flag's type, metavar and help, by its name with underscores."""

_FLAGS: Flags = {
    "columns": (list[str], "A,B", "The columns that hold the measurements."),
    "subgroup": (str, "COL", "Consecutive rows alike in this column (or A,B) are one sample."),
    "time": (str, "COL", "The column of times, or two: date,time."),
    "size": (str, "COL", "The column of sample sizes, for counts."),
    "product": (str, "COL", "The column of product names."),
    "variable": (str, "COL", "The column of variable names, where a row holds one value."),
    "where": (list[str], "COL=VALUE", "Keep only such rows. May be repeated."),
    "missing": (list[str], "VALUE", "What stands for no reading, such as -999. May be repeated."),
    "defective": (str, "VALUE", "The value that marks a defective item, such as False."),
    "size_of": (str, "WHAT", "Whether a size in each row is of that row or of the sample."),
    "sheet": (str, "NAME", "The workbook's sheet, by name or number."),
    "header_row": (int, "N", "The header's row, or 0 if there is none."),
    "encoding": (str, "NAME", "The text's encoding, such as cp1250."),
    "delimiter": (str, "CHAR", "What separates cells: a character, tab or space."),
    "decimal": (str, "MARK", "The decimal mark: point or comma."),
    "date_order": (str, "ORDER", "How to read 03/04/2026: dmy, mdy or ymd."),
    "timezone": (str, "ZONE", "The zone of times without an offset, such as Europe/Berlin."),
}


def with_flags(
    command: Callable[..., _Result],
    parameter: str,
    panels: Mapping[str, Flags],
    convert: Callable[[dict[str, Any]], Any] = dict,
) -> Callable[..., _Result]:
    """Add panels of flags to a command, which receives them all as one parameter."""
    signature = inspect.signature(command, eval_str=True)
    parameters = [p for p in signature.parameters.values() if p.name != parameter]
    blank = inspect.Parameter(parameter, inspect.Parameter.KEYWORD_ONLY, default=None)
    for panel, flags in panels.items():
        for name, (kind, metavar, text) in flags.items():
            flag = "--" + name.replace("_", "-")
            option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel=panel)
            key = f"{parameter}_{name}"
            parameters.append(blank.replace(name=key, annotation=Annotated[kind | None, option]))

    @functools.wraps(command)
    def wrapped(*arguments: Any, **keywords: Any) -> _Result:
        names = (name for flags in panels.values() for name in flags)
        given = {name: keywords.pop(f"{parameter}_{name}", None) for name in names}
        return command(*arguments, **{parameter: convert(given)}, **keywords)

    # Typer reads a command's flags from these two.
    wrapped.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapped


def with_table_options(command: Callable[..., _Result]) -> Callable[..., _Result]:
    """Add the table flags to a command, which receives them as its parameter `table`.

    @with_table_options
    def replay(file: Path, table: TableOptions, json: Json = False) -> None:
        if not table.zone_given:
            table = dataclasses.replace(table, zone=plant_zone)
        for sample in read_samples(file, table): ...
    """
    return with_flags(command, "table", {"Table file": _FLAGS}, _options)


def _options(flags: dict[str, Any]) -> TableOptions:
    names = (name.strip() for given in flags["columns"] or () for name in given.split(","))
    if (flags["header_row"] or 0) < 0:
        raise UserError("--header-row counts from 1; 0 says that there is no header")
    zone = flags.pop("timezone")
    flags |= {
        "columns": tuple(name for name in names if name),
        "where": tuple(map(_condition, flags["where"] or ())),
        "missing": tuple(flags["missing"] or ()),
        "size_of": _choice("--size-of", flags["size_of"], {"row": "row", "sample": "sample"}),
        "delimiter": _DELIMITERS.get((flags["delimiter"] or "").lower(), flags["delimiter"]),
        "decimal": _choice("--decimal", flags["decimal"], _DECIMALS),
        "date_order": _choice("--date-order", flags["date_order"], _DATE_ORDERS),
    }
    return TableOptions(**flags, zone=_zone(zone), zone_given=zone is not None)


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals or not column.strip():
        raise UserError(f"--where {quoted(text)}: write COLUMN=VALUE, as in --where trial=TRUE")
    return column.strip(), value.strip()


def _choice(flag: str, given: str | None, choices: dict[str, str]) -> str | None:
    if given is not None and given.lower() not in choices:
        raise UserError(f"{flag} {quoted(given)}: give one of {', '.join(map(repr, choices))}")
    return None if given is None else choices[given.lower()]


def _zone(name: str | None) -> tzinfo:
    try:
        return parse_zone(name or "UTC")
    except ValueError as error:
        raise UserError(f"--timezone: {error}") from None
