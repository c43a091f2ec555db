"""One target under atheris: `python -m fuzz.worker TARGET CORPUS [libFuzzer's flags]`.

With a finding's file in place of the corpus, it runs that one input again.
"""

import logging
import random
import sys
from importlib import import_module
from pathlib import Path

import atheris

from fuzz.mutation import with_another_value


def main(name, place, *flags):
    with atheris.instrument_imports(include=["nextsample"]):
        target = import_module(f"fuzz.targets.{name}")
        import_module("nextsample.adapters.sparkplug.edge_node")  # the router imports it late
    logging.disable(logging.WARNING)
    if (corpus := Path(place)).is_dir():
        for number, seed in enumerate(target.seeds()):
            (corpus / f"seed-{number}").write_bytes(seed)
        escaped = ("".join(f"\\x{byte:02x}" for byte in word) for word in target.WORDS)
        dictionary = corpus.with_suffix(".dict")
        dictionary.write_text("".join(f'"{word}"\n' for word in escaped))
        flags = (*flags, f"-dict={dictionary}")

    def mutate(data, most, seed):
        rng, values = random.Random(seed), getattr(target, "VALUES", ())
        changed = values and rng.random() < 0.7 and with_another_value(data, values, rng)
        return changed[:most] if changed else atheris.Mutate(data, most)

    atheris.Setup([sys.argv[0], place, *flags], target.run, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
