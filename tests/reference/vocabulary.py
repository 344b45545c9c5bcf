"""Which words of the rule language a study uses."""

import ast

from tests.reference.formulas import tree

_NO_EXPRESSIONS = ("rows", "cut_sets", "path_sets", "dist")


def triggers(study):
    return {task["on"].partition("(")[0] for task in study["tasks"].values()}


def effects(study):
    """Each effect, and each (effect, keyword)."""
    calls = [call for task in study["tasks"].values() for call in _expressions(task.get("do"))]
    return {call.func.id for call in calls} | {(call.func.id, given.arg) for call in calls for given in call.keywords}


def terms(study):
    """The names in its expressions, the triggers' own aside. A calendar's name counts as "calendar"."""
    tasks = [{**task, "on": None} for task in study["tasks"].values()]
    roots = _expressions([tasks, study.get("components"), study["system"], study.get("averages")])
    names = {node.id for root in roots for node in ast.walk(root) if isinstance(node, ast.Name)}
    return {"calendar" if name in study.get("calendars", {}) else name for name in names}


def keys(study, section):
    tables = [study["system"]] if section == "system" else study.get(section, {}).values()
    return {key for table in tables for key in table}


def _expressions(value):
    match value:
        case str():
            yield tree(value)
        case list():
            for part in value:
                yield from _expressions(part)
        case dict():
            yield from _expressions([part for key, part in value.items() if key not in _NO_EXPRESSIONS])
