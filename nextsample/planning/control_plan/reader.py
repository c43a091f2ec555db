"""A control plan's file, as its characteristics and the rows that could not be read."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from nextsample.adapters.tables import TableOptions, qdas, spooled
from nextsample.adapters.tables.grids import Grid, grids
from nextsample.adapters.tables.header import key_of, listed
from nextsample.adapters.tables.lines import encoding_of, first_bytes, lines
from nextsample.adapters.tables.options import Cell, Row, text_of
from nextsample.errors import UserError, quoted
from nextsample.planning.control_plan.headings import ROLES, Header, find_header, role_of
from nextsample.planning.control_plan.rows import Cells, Characteristic, RowReader, checked

_DITTO = re.compile(r"[\"″”“〃↑]+|''|-\"-|ditto|dito|same( as above)?|as above|상동", re.I)
_NOTHING = re.compile(r"[-–—/]+|n/?a|n\.a\.", re.I)


@dataclass
class Plan:
    characteristics: list[Characteristic] = field(default_factory=list)
    headings: dict[str, str] = field(default_factory=dict)
    """Each with its role, or with '' if it has none."""
    unread: list[str] = field(default_factory=list)


def read_plan(path: Path, options: TableOptions, given: Mapping[str, str]) -> Plan:
    """`given` has the user's headings by role."""
    plan = Plan()
    with spooled(path) as readable:
        if qdas.is_qdas(first_bytes(readable)):
            text = lines(readable, str(path), encoding_of(readable, str(path), options))
            for each in qdas.characteristics(str(path), text):
                try:
                    plan.characteristics.append(_from_qdas(each))
                except ValueError as error:
                    plan.unread.append(f"row {each.row}, {quoted(each.name)}: {error}")
        else:
            for grid, header in (
                sheets := _headed(path, grids(readable, str(path), options), options, given)
            ):
                _read_sheet(plan, grid, header, options.decimal, len(sheets) > 1)
    plan.characteristics = list(_told_apart(plan))
    if not plan.characteristics:
        raise UserError("\n".join([f"{path} has no row that can be read", *plan.unread[:10]]))
    return plan


def _headed(
    path: Path, found: Sequence[Grid], options: TableOptions, given: Mapping[str, str]
) -> list[tuple[Grid, Header]]:
    headers = [(grid, find_header(grid.rows, given, options.header_row)) for grid in found]
    sheets = [(grid, header) for grid, header in headers if header]
    if not sheets:
        rows = [row for grid in found for row in grid.rows[:30]]
        fullest = max(rows, key=lambda row: sum(x != "" for x in row.cells), default=Row(0, []))
        texts = [text_of(cell) for cell in fullest.cells if cell != ""]
        raise UserError(
            f"{path} has no headings of a control plan, such as Characteristic, Nominal and "
            "Tolerance: name yours, as in --column characteristic=HEADING"
            + (f". Row {fullest.number} has {listed(texts, 15)}" if texts else "")
        )
    best = max(sheets, key=lambda sheet: len(sheet[1].roles))
    for role in given.keys() - best[1].roles.keys():
        raise UserError(f"{path} has no heading {quoted(given[role])} (--column {role})")
    if best[0].sheet is None:
        return [best]
    return [x for x in sheets if x is best or len(x[1].roles) > len(best[1].roles) / 2]


def _read_sheet(plan: Plan, grid: Grid, header: Header, mark: str | None, is_one_of: bool) -> None:
    plan.headings |= {column.heading: role for role, column in header.roles.items()}
    plan.headings |= {text: "" for text in header.unused if text not in plan.headings}
    above: Cells = defaultdict(str)
    above["part"] = _titled_part(grid.rows[: header.first]) or (grid.sheet or "") * is_one_of
    headings = [row.cells for row in grid.rows[header.first : header.end]]
    rows: list[tuple[str, Cells]] = []
    for row in grid.rows[header.end :]:
        cells: Cells = dict.fromkeys(ROLES, "")
        for role, column in header.roles.items():
            cell = row.cells[column.place] if column.place < len(row.cells) else ""
            text = " ".join(_spelled(cell).replace("\0", " ").split())
            cells[role] = (
                above[role] if _DITTO.fullmatch(text) else "" if _NOTHING.fullmatch(text) else text
            )
        place = f"{f'sheet {quoted(grid.sheet)}, ' if is_one_of else ''}row {row.number}"
        if row.cells in headings or not any(cells.values()):
            continue
        # A part or a station is often written once, above or beside its first row.
        has_own = [role for role, text in cells.items() if text and role not in ("part", "station")]
        is_banner = len({text_of(cell) for cell in row.cells} - {""}) == 1
        if not is_banner or len(has_own) < 2:
            cells |= {role: cells[role] or above[role] for role in ("part", "station")}
            above |= cells
        if row.fault:
            plan.unread.append(f"{place}: it {row.fault}")
        elif is_banner and rows and has_own and re.match(r"[-−–+]? ?[\d.,]+$", cells[has_own[0]]):
            rows[-1][1][has_own[0]] += f" {cells[has_own[0]]}"  # a lower deviation under the upper
        elif has_own and is_banner:
            text = next(filter(None, map(text_of, row.cells)))
            plan.unread.append(f"{place}: {quoted(text)} stands alone, and is taken for a remark")
        elif (
            has_own
            and len(row.cells) > len(headings[-1])
            and grid.sheet is None
            and any(row.cells[max(map(len, headings)) :])
        ):
            plan.unread.append(
                f"{place}: it has more cells than headings: put quotes around a cell that holds "
                "the delimiter"
            )
        elif has_own:
            rows.append((place, cells))
    reader = RowReader([cells for _, cells in rows], header.roles, mark)
    for place, cells in rows:
        try:
            plan.characteristics.append(reader.read(place, cells))
        except ValueError as error:
            name = cells["characteristic"] or cells["parameter"]
            plan.unread.append(f"{place}{name and f', {quoted(name)}'}: {error}")


def _spelled(cell: Cell) -> str:
    """A fourth decimal keeps a workbook's 1.125 from being taken for thousands."""
    return cell if isinstance(cell, str) else re.sub(r"(\.\d{3})$", r"\g<1>0", f"{cell:.12g}")


def _titled_part(rows: Sequence[Row]) -> str:
    """From a title block: after a colon, to the right of its label, or under it."""
    found = []
    for number, row in enumerate(rows):
        for i, cell in enumerate(row.cells):
            label, _, value = text_of(cell).replace("\n", ":").partition(":")
            if (role := role_of(label[:200])) and role[0] == "part":
                right = [x for x in row.cells[i + 1 : i + 4] if x not in ("", cell)]
                under = rows[number + 1].cells[i : i + 1] if rows[number + 1 :] else []
                texts = (text_of(x).strip(" :") for x in (value, *right[:1], *under))
                usable = (x for x in texts if x and not role_of(x) and re.search(r"\d|^\S+$", x))
                found += [(role[1], text) for text in usable][:1]
    return min(found, key=lambda each: each[0])[1] if found else ""


def _from_qdas(each: qdas.Characteristic) -> Characteristic:
    fields, n = each.fields, int(each.number("8500") or 1)
    tolerance = {"usl": 0} if each.is_counted else checked(each.tolerance)
    notes = ("A DFQ file names no frequency, so it is never overdue.",)
    about = (f"row {each.row}", each.part, "", each.name[:150], fields.get("2001", ""), tolerance)
    return Characteristic(
        *about, each.is_counted, max(n, 1), None, fields.get("2402", ""), "", notes
    )


def _told_apart(plan: Plan) -> Iterator[Characteristic]:
    """Two diameters of one part get their numbers, or their nominals, into their names."""
    spellings: dict[str, str] = {}
    alike: dict[tuple[str, ...], dict[str, list[Characteristic]]] = defaultdict(dict)
    for each in plan.characteristics:
        part, station = (
            spellings.setdefault(key_of(x), x)[:200] for x in (each.part, each.station)
        )
        mark = each.number or f"{each.tolerance.get('nominal', each.tolerance.get('usl', 0)):g}"
        marked = alike[part, station, key_of(each.name)]
        marked.setdefault(mark[:40], []).append(replace(each, part=part, station=station))
    for marked in alike.values():
        for mark, (first, *others) in marked.items():
            if other := next((x for x in others if replace(x, place=first.place) != first), None):
                problem = f"{other.place} says otherwise: remove one, or choose with --sheet"
                plan.unread.append(f"{first.place}, {quoted(first.name)}: {problem}")
            else:
                yield replace(first, name=f"{first.name} {mark}") if len(marked) > 1 else first
