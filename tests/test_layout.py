"""The mathematics stays free of the user's side of the product."""

import ast
from pathlib import Path

SOURCES = sorted((Path(__file__).parents[1] / "modules").rglob("*.py"))


def found(fault):
    trees = {path: ast.parse(path.read_text(encoding="utf-8")) for path in SOURCES}
    return [f"{path}:{node.lineno}" for path, tree in trees.items() for node in ast.walk(tree) if fault(node)]


def test_modules_never_import_the_framework():
    def imports_framework(node):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        names += [node.module or ""] if isinstance(node, ast.ImportFrom) else []
        return any(name.split(".")[0] == "framework" for name in names)

    assert SOURCES
    assert found(imports_framework) == []


def test_modules_never_print_open_files_or_run_text():
    forbidden = ("print", "open", "eval", "exec")
    assert found(lambda node: isinstance(node, ast.Call) and getattr(node.func, "id", "") in forbidden) == []
