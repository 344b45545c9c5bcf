"""The built wheel, used away from the checkout, where nothing can be cached."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_a_read_only_installation_with_no_home_folder_runs_an_example(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    site, work, blocked = tmp_path / "site", tmp_path / "work", tmp_path / "a_file"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    assert {path.name for path in site.iterdir() if "dist-info" not in path.name} == {"framework", "modules"}
    # Permissions do not stop root, so every place for a cache is made a file instead.
    for package in site.rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    blocked.touch()
    work.mkdir()
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA", "XDG"))}
    environment |= {"PYTHONPATH": str(site), "HOME": str(blocked / "home")}

    def call(*arguments):
        command = [sys.executable, "-m", "framework", *arguments]
        return subprocess.run(command, cwd=work, env=environment, capture_output=True, text=True, timeout=500)

    assert call("example", "fadec").returncode == 0
    done = call("run", "fadec.toml", "--workers", "1")
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("Compiling") == 1
    assert json.loads((work / "results" / "fadec" / "result.json").read_bytes())["status"] == "optimal"
