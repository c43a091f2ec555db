"""A report as a PDF, in Matplotlib's font and whichever of the system's the user's text needs."""

import io
import logging
from collections.abc import Sequence
from contextlib import suppress

from fpdf import FPDF, FontFace
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from nextsample.design.report.plots import new_figure
from nextsample.design.request import Progress
from nextsample.reports.content import STYLES, Bars, Block, Grid, Plot, Text

_INK, _RULE = "#1d4f91", "#d1d5db"
_COLOURS = {"good": "#14632e", "doubt": "#7a4b00", "bad": "#b3261e", "small": "#4b5563"}
_SIZES = {"title": 18, "part": 12, "heading": 10, "small": 7.5}
_BOLD = ("title", "part", "heading", "good", "doubt", "bad")
_ROOM = {"part": 112, "heading": 30}
"""In mm: what must be left of a page for it."""


class _Document(FPDF):
    def footer(self) -> None:
        self.set_y(-12)
        self.set_font("sans", size=7.5)
        self.set_text_color(_COLOURS["small"])
        self.cell(0, text=(self.title or "")[:100])
        self.cell(0, text=f"Page {self.page_no()}", align="R")


def render(title: str, blocks: Sequence[Block], progress: Progress) -> tuple[bytes, set[str]]:
    """With the characters that no font has."""
    logging.getLogger("fpdf").setLevel(logging.ERROR)
    pdf = _Document()
    pdf.set_title(title)
    pdf.set_margins(16, 16)
    pdf.set_auto_page_break(True, 18)
    missing = _add_fonts(
        pdf, {c for x in blocks for text in _texts(x) for c in text if c.isprintable()}
    )
    pdf.add_page()
    for number, block in enumerate(blocks):
        progress("Drawing the report", number / len(blocks))
        if isinstance(block, Text):
            is_followed = any(isinstance(x, Plot) for x in blocks[number : number + 3])
            _text(
                pdf,
                block,
                _ROOM.get(block.style if is_followed else "heading", 0) * (block.style in _ROOM),
            )
        elif isinstance(block, Grid):
            _grid(pdf, block)
        elif isinstance(block, Bars):
            _bars(pdf, block)
        else:
            with new_figure("plot", block.height) as figure:
                block.draw(figure)
                figure.savefig(picture := io.BytesIO(), format="png", dpi=170)
            pdf.image(picture, w=pdf.epw, alt_text=block.about)
    return bytes(pdf.output()), missing


def _texts(block: Block) -> list[str]:
    if isinstance(block, Grid | Bars):
        return [str(cell) for row in block.rows for cell in row]
    return [block.text] if isinstance(block, Text) else []


def _add_fonts(pdf: FPDF, wanted: set[str]) -> set[str]:
    def lacking(path: str, characters: set[str]) -> set[str]:
        known = FT2Font(path).get_charmap()
        return {c for c in characters if ord(c) not in known}

    for style, weight in (("", "normal"), ("B", "bold")):
        path = font_manager.findfont(
            font_manager.FontProperties(family=["DejaVu Sans"], weight=weight)
        )
        pdf.add_font("sans", style, path)
    missing, others = lacking(path, wanted), list[str]()
    for file in sorted(font_manager.findSystemFonts()) if missing else ():
        with suppress(OSError, RuntimeError, ValueError, NotImplementedError):
            if missing and (left := lacking(file, missing)) != missing:
                pdf.add_font(f"other{len(others)}", "", file)
                missing, others = left, [*others, f"other{len(others)}"]
    pdf.set_fallback_fonts(others, exact_match=False)
    return missing


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def _text(pdf: FPDF, block: Text, room: float) -> None:
    size = _SIZES.get(block.style, 9)
    if room:
        pdf.add_page() if pdf.will_page_break(room) else pdf.ln(size / 2)
    if block.style == "part":
        pdf.set_draw_color(_INK)
        pdf.line(pdf.l_margin, pdf.y, pdf.l_margin + pdf.epw, pdf.y)
        pdf.ln(1.5)
    pdf.set_font("sans", "B" * (block.style in _BOLD), size)
    pdf.set_text_color(_COLOURS.get(block.style, "#111827"))
    pdf.multi_cell(0, size * 0.5, _printable(block.text), align="L", new_x="LMARGIN", new_y="NEXT")
    pdf.ln(0.8)


def _grid(pdf: FPDF, block: Grid) -> None:
    pdf.set_font("sans", size=8)
    pdf.set_text_color("#111827")
    pdf.set_draw_color(_RULE)
    with pdf.table(
        col_widths=tuple(block.widths),
        borders_layout="HORIZONTAL_LINES",
        text_align="LEFT",
        v_align="TOP",
        line_height=4.6,
    ) as table:
        table.row(block.header)
        for texts in block.rows:
            row = table.row()
            for text in texts:
                face = (
                    FontFace(emphasis="BOLD", color=_COLOURS[STYLES[text]])
                    if text in STYLES
                    else None
                )
                row.cell(_printable(text), style=face)
    pdf.ln(2)


def _bars(pdf: FPDF, block: Bars) -> None:
    most = max(count for _, count, _ in block.rows)
    pdf.set_text_color("#111827")
    rows = [("Cause", 0, "Cumulative"), *block.rows]
    for name, count, share in rows:
        pdf.set_font("sans", "B" * (not count), 8)
        pdf.cell(62, 4.6, _printable(name if len(name) < 39 else f"{name[:37]}…"))
        if count:
            with pdf.local_context(fill_color=_INK):
                pdf.rect(pdf.x + 1, pdf.y + 0.8, width := 75 * count / most, 3, "F")
            pdf.set_x(pdf.x + width + 1)
        pdf.cell(0, 4.6, f"{count:,}" if count else "Alarms")
        pdf.cell(0, 4.6, share, align="R", new_x="LMARGIN", new_y="NEXT")
