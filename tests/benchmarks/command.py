"""Measuring one whole command, for the benchmarks beside this file."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def measure(*arguments):
    """CPU seconds, peak megabytes and the result of `python -m framework ...`, on one worker, in a new folder."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "framework", *map(str, arguments), "--out", out, "--workers", "1", "--quiet"]
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL).pid, 0)
        if os.waitstatus_to_exitcode(status) not in (0, 3):
            sys.exit(f"failed: {' '.join(command)}")
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000, json.loads(Path(out, "result.json").read_text())
