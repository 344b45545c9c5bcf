"""The kinds of study. Each is a package here that exposes `KIND`, and a name in `NAMES`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from framework.context import Context
from framework.findings import Findings
from framework.schema import Study
from modules.errors import Refusal, suggestion

NAMES = ("policy", "tld", "fit", "schedule", "timescales", "forecast")


@dataclass(frozen=True)
class Kind:
    schema: type[Study]
    check: Callable[[Any, Context], list[str]]
    """Refuses all that `run` would refuse before it computes, and says in a few lines what would run."""
    run: Callable[[Any, Context], Findings]
    uses_cluster: bool = False


def kind_named(name: str) -> Kind:
    return import_module(f"{__name__}.{name}").KIND


def kind_of(content: Mapping[str, Any]) -> Kind:
    name = content.get("kind")
    if name is None:
        raise Refusal(f"is required: one of {', '.join(NAMES)}", "kind")
    if name not in NAMES:
        raise Refusal(f"unknown kind of study '{name}'{suggestion(str(name), NAMES)}", "kind")
    return kind_named(name)


def json_schema() -> dict[str, Any]:
    """One JSON Schema for the study files of every kind."""
    from pydantic.json_schema import models_json_schema

    references, definitions = models_json_schema([(kind_named(name).schema, "validation") for name in NAMES])
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "maintopt study",
        "oneOf": list(references.values()),
        **definitions,
    }
