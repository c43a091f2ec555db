"""A report as one self-contained page."""

from collections.abc import Iterable, Iterator
from html import escape
from importlib import resources

from nextsample.design.report.plots import as_svg, new_figure
from nextsample.reports.content import STYLES, Bars, Block, Grid, Text

_TAGS = {"title": "h1", "part": "h2", "heading": "h3"}


def render(title: str, blocks: Iterable[Block]) -> str:
    style = resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    body = "\n".join(part for number, block in enumerate(blocks) for part in _parts(number, block))
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{escape(title)}</title>\n<style>{style}</style>\n<main>\n{body}\n</main>\n</html>\n"
    )


def _parts(number: int, block: Block) -> Iterator[str]:
    if isinstance(block, Text):
        tag = _TAGS.get(block.style, "p")
        yield f'<{tag} class="{block.style}">{escape(block.text)}</{tag}>'
    elif isinstance(block, Grid):
        yield "<table><tr>"
        for name, width in zip(block.header, block.widths, strict=True):
            yield f'<th style="width: {width}%">{escape(name)}</th>'
        for row in block.rows:
            yield "<tr>" + "".join(f'<td class="{STYLES.get(x, "")}">{escape(x)}</td>' for x in row)
        yield "</table>"
    elif isinstance(block, Bars):
        yield '<table><tr><th style="width: 30%">Cause<th>Alarms<th style="width: 14%">Cumulative'
        for name, count, share in block.rows:
            width = 85 * count / max(row[1] for row in block.rows)
            bar = f'<span class="bar" style="width: {width:.1f}%"></span>'
            yield f"<tr><td>{escape(name)}<td>{bar} {count:,}<td>{share}"
        yield "</table>"
    else:
        with new_figure(f"plot {number}", block.height) as figure:
            block.draw(figure)
            yield f'<figure role="img" aria-label="{block.about}">{as_svg(figure)}</figure>'
