"""Whole numbers of 64 bits as bytes, the same on every machine."""

import struct
from collections.abc import Collection


def pack(numbers: Collection[int]) -> bytes:
    return struct.pack(f"<{len(numbers)}q", *numbers)


def unpack(blob: bytes) -> tuple[int, ...]:
    return struct.unpack(f"<{len(blob) // 8}q", blob)


def slice_of_identities(number: int) -> tuple[int, int]:
    """Retention goes through them in 4,096 parts, so that no step takes long."""
    low = -(2**63) + number % 4096 * 2**52
    return low, low + 2**52 - 1
