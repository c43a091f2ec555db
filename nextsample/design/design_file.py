"""A finished design, and the files made of it."""

import io
import json
import os
import shutil
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from ruamel.yaml import YAML
from ruamel.yaml.representer import SafeRepresenter

from nextsample.charts.base import AnyChart
from nextsample.design.base import AnyModel
from nextsample.design.options import spelled
from nextsample.design.phase1.estimate import Study
from nextsample.design.report.summary import Summary, summarise
from nextsample.errors import UserError
from nextsample.parsing.durations import format_duration


def plain(value: Any, digits: int | None = None) -> Any:
    """As JSON values, with floats rounded to so many significant digits."""
    if isinstance(value, BaseModel):
        value = value.model_dump()
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item, digits) for key, item in value.items()}
    if isinstance(value, list | tuple | range | set):
        return [plain(item, digits) for item in value]
    if isinstance(value, timedelta):
        return format_duration(value.total_seconds())
    return float(f"{value:.{digits}g}") if digits and isinstance(value, float) else value


class _Representer(SafeRepresenter):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_float(self, data: float) -> Any:
        """YAML 1.1 readers take 1e-05 for text, and 1.0e-05 for a number."""
        text = repr(data)
        return self.represent_scalar(
            "tag:yaml.org,2002:float", text if "." in text else text.replace("e", ".0e")
        )


_Representer.add_representer(float, _Representer.represent_float)


@dataclass(frozen=True, eq=False)
class Design:
    """A chart with what it promises and where it came from."""

    chart: AnyChart
    performance: dict[str, Any]
    provenance: dict[str, Any]
    _model: AnyModel = field(repr=False)
    _study: Study | None = field(repr=False)
    tolerances: dict[str, Any] = field(default_factory=dict)
    """`lsl`, `usl`, `nominal`, `unit` and `plausible`, as far as they were given."""

    @property
    def warnings(self) -> list[str]:
        """Where the promise may not hold, in plain words."""
        return [warning["message"] for warning in self.provenance["warnings"]]

    def to_dict(self) -> dict[str, Any]:
        """The design file's content."""
        annotations = {"performance": self.performance, "provenance": self.provenance}
        return {"version": 1, **plain(self.chart.design), **self.tolerances, **annotations}

    def to_yaml(self) -> str:
        return as_yaml(self.to_dict())

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        from nextsample.design.report.html import render  # Matplotlib takes half a second to import

        return render(self._model, self._study, summary_of(self), self.to_dict(), self.to_yaml())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design file: as JSON if its name ends in `.json`, else as YAML."""
        write_files({Path(path): file_text(self, Path(path))})

    def __str__(self) -> str:
        summary = summary_of(self)
        return "\n".join([summary.title, *(f"{label}: {text}" for label, text in summary.facts)])


def as_yaml(content: Mapping[str, Any]) -> str:
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    is_nested = any(isinstance(value, dict) for value in content.values())
    yaml.Representer, yaml.width = _Representer, 4096
    yaml.default_flow_style = None if is_nested else False
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump(content, text)
    return text.getvalue()


def file_text(design: Design, path: Path) -> str:
    if path.suffix.lower() == ".json":
        return json.dumps(design.to_dict(), ensure_ascii=False, indent=2) + "\n"
    return design.to_yaml()


def summary_of(design: Design) -> Summary:
    summary = summarise(design._model, design.performance, design.provenance)
    if design.tolerances:
        keys = [f"{key} {spelled(value)}" for key, value in design.tolerances.items()]
        summary.facts.append(("Tolerance", ", ".join(keys)))
    return summary


def write_files(texts: Mapping[Path, str | bytes]) -> None:
    """Write every file in full before any takes the place of an old one."""
    drafts: dict[Path, Path] = {}
    try:
        for path, text in texts.items():
            data = text.encode(errors="backslashreplace") if isinstance(text, str) else text
            if path.exists() and not path.is_file():  # a folder fails here; a pipe just works
                path.write_bytes(data)
                continue
            drafts[path] = path.resolve().with_name(f".nextsample-{uuid.uuid4().hex}")
            drafts[path].write_bytes(data)
            if path.exists():
                shutil.copymode(path, drafts[path])
        for path, draft in drafts.items():
            draft.replace(path.resolve())
    except OSError as error:
        raise UserError(f"{path}: cannot be written: {error.strerror}: check the path") from None
    finally:
        for draft in drafts.values():
            if os.path.lexists(draft):
                draft.unlink()
