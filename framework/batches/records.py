"""Tallies as bytes, for the disk and the network. docs/running.md describes the layout."""

import hashlib
import json
import math
from typing import Any

import numpy as np

from modules.simulation.batch import Tallies

_DIGEST_BYTES = 32
_ARRAYS = ("totals", "census", "course", "outcomes")
_SCALARS = ("status", "fault_key", "fault_message", "fault_time", "seconds")
_FLOAT = np.dtype("<f8")


def encode(key: str, tallies: Tallies) -> bytes:
    arrays = {name: np.asarray(getattr(tallies, name), _FLOAT) for name in _ARRAYS}
    header = {name: getattr(tallies, name) for name in _SCALARS} | {name: one.shape for name, one in arrays.items()}
    body = b"".join([json.dumps(header).encode(), b"\n", *(array.tobytes() for array in arrays.values())])
    return _checksum(key, body) + body


def decode(key: str, record: bytes, reused: bool = False) -> Tallies | None:
    """None if the record is damaged, or is another batch's."""
    body = record[_DIGEST_BYTES:]
    if record[:_DIGEST_BYTES] != _checksum(key, body):
        return None
    line, _, numbers = body.partition(b"\n")
    try:
        header = json.loads(line)
        shapes = {name: header[name] for name in _ARRAYS if name in header}  # the first release had only two
        ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
        parts = np.split(np.frombuffer(numbers, _FLOAT).astype(float), ends[:-1])
        arrays: dict[str, Any] = {name: part.reshape(shapes[name]) for name, part in zip(shapes, parts, strict=True)}
        return Tallies(**arrays, **{name: header[name] for name in _SCALARS}, reused=reused)
    except (ValueError, TypeError, KeyError):
        return None


def _checksum(key: str, body: bytes) -> bytes:
    return hashlib.sha256(key.encode() + body).digest()
