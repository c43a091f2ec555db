"""Reading a file of any format, which its content tells and not its name."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from nextsample.adapters.tables import own_exports
from nextsample.adapters.tables.csv import delimited_table
from nextsample.adapters.tables.jsonl import is_json_lines, json_records, json_table
from nextsample.adapters.tables.lines import encoding_of, first_bytes, lines, spooled
from nextsample.adapters.tables.options import Findings, Table, TableOptions, TableSample
from nextsample.adapters.tables.qdas import is_qdas, qdas_table
from nextsample.adapters.tables.samples import SampleReader
from nextsample.adapters.tables.xlsx import workbook_table


def read_samples(
    path: Path, options: TableOptions, findings: Findings | None = None
) -> Iterator[TableSample]:
    """One sample for each run of rows with one subgroup label, or for each row.

    A fault of the file, or an ambiguity, raises UserError before the first sample. A bad cell
    sets `problem` on its sample, whose `values` then lack that reading, and reading goes on.
    """
    with open_table(path, options) as (table, completed):
        yield from SampleReader(table, completed, findings or Findings()).samples()


@contextmanager
def open_table(path: Path, options: TableOptions) -> Iterator[tuple[Table, TableOptions]]:
    """With the options completed by what the file says of itself."""
    name = str(path)
    with ExitStack() as stack:
        readable = stack.enter_context(spooled(path))
        start = first_bytes(readable)
        if start.startswith(b"PK\x03\x04"):
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="nextsample-"))
            table = workbook_table(readable, name, options, Path(folder) / "sheet")
        else:
            encoding = encoding_of(readable, name, options)
            if is_qdas(start):
                yield qdas_table(name, lines(readable, name, encoding), options)
                return
            if is_json_lines(readable, name, encoding):
                records = json_records(readable, name, encoding)
                if own_exports.is_own(next((r for _, r in records() if r), ())):
                    own = own_exports.as_payloads(
                        name, lambda: ((number, r) for number, r in records() if r), options
                    )
                    yield json_table(name, *own)
                else:
                    yield json_table(name, records, options)
                return
            table = delimited_table(readable, name, encoding, options)
        if own_exports.is_own(column.casefold() for column in table.header):
            yield json_table(
                name, *own_exports.as_payloads(name, own_exports.records_of(table), options)
            )
        else:
            yield table, options
