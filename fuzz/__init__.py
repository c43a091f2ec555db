"""Fuzzing the decoders with atheris: `make fuzz`.

Each module in `targets` has `run(data)`, which raises on a finding, `seeds()`, and `WORDS` for the
fuzzer's dictionary. One that reads JSON has `VALUES` too, for `mutation`.
Only `worker` needs atheris.
"""

from pathlib import Path

TARGETS = sorted(path.stem for path in Path(__file__).parent.glob("targets/[a-z]*.py"))
