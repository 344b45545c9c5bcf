"""The mathematics stays free of the user's side of the product."""

import ast
from pathlib import Path

SOURCES = sorted((Path(__file__).parents[1] / "modules").rglob("*.py"))


def found(fault, sources=SOURCES):
    trees = {path: ast.parse(path.read_text(encoding="utf-8")) for path in sources}
    return [f"{path}:{node.lineno}" for path, tree in trees.items() for node in ast.walk(tree) if fault(node)]


def imports(package):
    def fault(node):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        names += [node.module or ""] if isinstance(node, ast.ImportFrom) else []
        return any(f"{name}.".startswith(f"{package}.") for name in names)

    return fault


def test_modules_never_import_the_framework():
    assert SOURCES
    assert found(imports("framework")) == []


def test_what_the_search_rests_on_never_imports_it():
    below = [path for path in SOURCES if path.parent.name in ("pipeline", "problem", "regression", "simulation")]
    assert below
    assert found(imports("modules.optimization"), below) == []


def test_modules_never_print_open_files_or_run_text():
    forbidden = ("print", "open", "eval", "exec")
    assert found(lambda node: isinstance(node, ast.Call) and getattr(node.func, "id", "") in forbidden) == []
