"""Cutting the charts out of a plant file's text, for a command that needs one or none of them."""

import re

_FLOW_STYLE = re.compile(r"(?:\s|---|#.*)*+\{")
_CHARTS = re.compile(r"^charts: *(?:#.*)?((?:\n(?=[ #\n]).*)*+)", re.MULTILINE)
_INDENT = re.compile(r"\n( +)[^ #\n]")


def without_other_charts(text: str, name: str | None) -> str:
    """The whole text where it is laid out otherwise, or the chart is not plainly there."""
    block = None if _FLOW_STYLE.match(text) else _CHARTS.search(text)
    if not (block and (indent := _INDENT.search(block[1]))):
        return text
    own = rf"""\n{indent[1]}(["']?){re.escape(name or "")}\1:(?=\s)"""
    entry = re.search(rf"{own}.*(?:\n(?:{indent[1]} .*| *#.*| *$))*+", block[1], re.MULTILINE)
    if name and not entry:
        return text
    kept = entry[0] if name and entry else " {}"
    return f"{text[: block.start()]}charts:{kept}{text[block.end() :]}"
