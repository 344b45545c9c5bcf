"""Tells one version of the kernel from another, so that nothing compiled or simulated by an older one is reused."""

import hashlib
from functools import cache
from importlib.resources import files


@cache
def source_fingerprint() -> str:
    package = files("modules.simulation")
    kernel = [source for source in (package / "kernel").iterdir() if source.name.endswith(".py")]
    drivers = [package / name for name in ("layout.py", "powers.py", "starts.py", "fleet.py", "machine.py", "batch.py")]
    digest = hashlib.sha256()
    for source in (*drivers, *sorted(kernel, key=lambda source: source.name)):
        digest.update(source.read_bytes())
    return digest.hexdigest()
