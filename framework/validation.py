"""Validating a study against its schema, with pydantic's findings put in the user's terms."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from framework.errors import StudyError
from modules.errors import Refusal, suggestion

Model = TypeVar("Model", bound=BaseModel)
Place = tuple[str | int, ...]

_WANTED_TYPE = {
    "float_type": "a number",
    "int_type": "a whole number",
    "bool_type": "true or false",
    "string_type": "text in quotes",
    "date_type": "a date such as 2024-12-31",
    "datetime_type": "a date such as 2024-12-31",
    "list_type": "a list",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
}
_RULES = {
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be {ge:g} or more",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:,.12g}",
    "finite_number": "must be a finite number",
    "too_short": "needs at least {min_length:,} item(s)",
    "too_long": "may have at most {max_length:,} items",
    "string_too_long": "may have at most {max_length:,} characters",
    "literal_error": "must be {expected}",
}


def validate(schema: type[Model], content: Mapping[str, Any]) -> Model:
    """The validated study, or a StudyError with a line for each key at fault."""
    try:
        return schema.model_validate(content)
    except ValidationError as failure:
        raise StudyError(_explain(schema, content, failure.errors(include_url=False))) from None


def shown(value: Any) -> str:
    """A value much as the user wrote it, cut short if long."""
    text = json.dumps(value, default=str, ensure_ascii=False)
    return text if len(text) <= 80 else text[:77] + "..."


def _explain(schema: type[BaseModel], content: Any, errors: Sequence[Any]) -> Iterator[str]:
    by_place: dict[Place, list[Any]] = {}
    for error in errors:
        by_place.setdefault(_place(content, error), []).append(error)
    parents = {place[:length] for place in by_place for length in range(len(place))}
    for place, found in by_place.items():
        key = ".".join(map(str, place))
        # Where a key has several forms, pydantic faults every form. The one of the right type is the one meant.
        specific = [error for error in found if error["type"] not in _WANTED_TYPE]
        if specific:
            yield str(_refusal(schema, place, specific[0]).under(key))
        elif place not in parents:
            wanted = " or ".join(dict.fromkeys(_WANTED_TYPE[error["type"]] for error in found))
            yield f"{key}: must be {wanted}, got {shown(found[0]['input'])}"


def _place(content: Any, error: Any) -> Place:
    """The error's location without the labels that pydantic adds for the members of a union."""
    place, node = [], content
    for part in error["loc"]:
        if (isinstance(node, dict) and part in node) or (isinstance(node, list) and isinstance(part, int)):
            place.append(part)
            node = node[part]
    return (*place, error["loc"][-1]) if error["type"] == "missing" else tuple(place)


def _refusal(schema: type[BaseModel], place: Place, error: Any) -> Refusal:
    kind, context, given = error["type"], error.get("ctx", {}), error["input"]
    if kind == "missing":
        return Refusal("is required")
    if kind == "extra_forbidden":
        return Refusal(f"unknown key{suggestion(str(place[-1]), _keys_at(schema, place[:-1]))}")
    if kind == "value_error":
        return context["error"] if isinstance(context["error"], Refusal) else Refusal(str(context["error"]))
    rule = _RULES[kind].format(**context) if kind in _RULES else error["msg"].replace("Input should", "must")
    if kind in ("too_long", "string_too_long"):
        return Refusal(f"{rule}, got {len(given):,}")
    hint = ""
    if kind == "literal_error" and isinstance(given, str):
        hint = suggestion(given, re.findall(r"'([^']*)'", context["expected"]))
    return Refusal(f"{rule}, got {shown(given)}{hint if hint.endswith('?') else ''}")


def _keys_at(annotation: Any, place: Place) -> Iterator[str]:
    if get_origin(annotation) in (dict, list):
        if place:
            yield from _keys_at(get_args(annotation)[-1], place[1:])
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {field.alias or name: field for name, field in annotation.model_fields.items()}
        if not place:
            yield from fields
        elif place[0] in fields:
            yield from _keys_at(fields[str(place[0])].annotation, place[1:])
    else:
        for member in get_args(annotation):
            yield from _keys_at(member, place)
