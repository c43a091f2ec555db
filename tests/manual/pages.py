"""The README, the changelog and the manual, and the blocks in them."""

import re

from tests.support.needs import ROOT

_PATHS = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
PAGES = {path.name: path for path in _PATHS}
assert len(PAGES) == len(_PATHS)


def page(name):
    return PAGES[name].read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def having(language):
    return [name for name in PAGES if blocks(name, language)]


def words(name):
    """Names in backticks, and the keys of the YAML shown."""
    keys = re.findall(r"(\w+):", "".join(blocks(name, "yaml")))
    return {*re.findall(r"`(\w+)[`(]", page(name)), *keys}
