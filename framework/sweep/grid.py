"""A study with a sweep: every combination of its values, each as a study of its own."""

import itertools
import json
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from framework.errors import Problems
from framework.kinds import kind_of
from framework.overrides import with_overrides
from framework.report.formats import toml_value
from framework.sweep.axes import MAX_POINTS, Axes, read_axes
from modules.errors import Refusal

MAX_CHARACTERS = 20_000_000  # of all the points' studies together; each result repeats its own

Parameters = dict[str, Any]


@dataclass(frozen=True)
class Sweep:
    base: dict[str, Any]
    """The study without its `[sweep]`."""
    axes: Axes

    @property
    def points(self) -> list[Parameters]:
        """The last name varies fastest."""
        return [dict(zip(self.axes, values, strict=True)) for values in itertools.product(*self.axes.values())]

    def study_at(self, parameters: Parameters) -> dict[str, Any]:
        return with_overrides(self.base, parameters, kind_of(self.base).schema.model_fields)


def split_study(content: Mapping[str, Any], given: Any, pinned: Collection[str]) -> Sweep:
    """The study's sweep, or the one `given` in its place. It has no axes if there is nothing to sweep.

    A name that is `pinned` by --set or --seed is taken out of the study's own sweep.
    """
    base = {key: value for key, value in content.items() if key != "sweep"}
    table = content.get("sweep") if given is None else given
    axes = read_axes({} if table is None else table)
    fixed = [_path(base, name) for name in pinned]
    both = [name for name in axes if any(_covers(path, _path(base, name)) for path in fixed)]
    if given is None:
        axes = {name: values for name, values in axes.items() if name not in both}
    elif both:
        raise Refusal("is both set and swept; leave one out", f"sweep.{both[0]}")
    elif not axes:
        raise Refusal("needs at least one NAME=VALUES; the run command solves the study's own [sweep]", "sweep")
    sweep = Sweep(base, axes)
    if axes:
        _check_size(sweep)
        _check_names(sweep)
    return sweep


def describe_point(parameters: Parameters) -> str:
    return ", ".join(f"{name} = {toml_value(value)}" for name, value in parameters.items())


def describe_points(points: Iterable[Parameters], total: int) -> str:
    """Where something holds, to open a sentence: "At a = 1" or "At 3 of 20 points (a = 1; ...)"."""
    names = [describe_point(point) for point in points]
    if len(names) == 1:
        return f"At {names[0]}"
    return f"At {len(names):,} of {total:,} points ({'; '.join(names[:3])}{'; ...' if len(names) > 3 else ''})"


def _check_size(sweep: Sweep) -> None:
    sizes = [len(values) for values in sweep.axes.values()]
    points = math.prod(map(float, sizes))
    if points > MAX_POINTS:
        shape = f" ({' × '.join(f'{size:,}' for size in sizes)})" if 1 < len(sizes) <= 10 else ""
        got = f"{points:,.0f}" if points < 1e15 else "more than 1e15"
        raise Refusal(f"has {got} points{shape}; the limit is {MAX_POINTS:,}", "sweep")
    if points > (most := MAX_CHARACTERS // len(json.dumps(sweep.base, default=str))):
        raise Refusal(f"has {points:,.0f} points; for a study this long the limit is {most:,}", "sweep")


def _check_names(sweep: Sweep) -> None:
    problems = Problems()
    paths = {name: _path(sweep.base, name) for name in sweep.axes}
    for position, (name, path) in enumerate(paths.items()):
        if path[0] in ("kind", "sweep"):
            problems.add(f"sweep.{name}", "cannot be swept")
        elif undone := next((one for one in list(paths)[:position] if _covers(path, paths[one])), None):
            problems.add(f"sweep.{name}", f"would overwrite the values of {undone}; sweep one of the two")
    problems.raise_if_any()


def _path(study: Mapping[str, Any], name: str) -> tuple[str, ...]:
    """The key that a name sets."""
    for table in ("parameters", "variables"):
        if isinstance(study.get(table), Mapping) and name in study[table]:
            return table, name
    return tuple(name.split("."))


def _covers(outer: tuple[str, ...], inner: tuple[str, ...]) -> bool:
    return inner[: len(outer)] == outer
