"""Control charts that say when and what to sample next.

The public API is what this module and `nextsample.design` list in `__all__`. Every other module is
private and may change in any release.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from nextsample._public import *  # noqa: F403
else:
    # On first use, so that a command loads only what it needs.
    def __getattr__(name: str) -> object:
        public = importlib.import_module("nextsample._public")
        if name not in ("__all__", *public.__all__):
            raise AttributeError(f"module 'nextsample' has no attribute {name!r}")
        return getattr(public, name)

    def __dir__() -> list[str]:
        return [*globals(), *__getattr__("__all__")]
