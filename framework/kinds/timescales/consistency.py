"""What a study's keys must satisfy together, before any file is read."""

from framework.errors import Problems
from framework.kinds.timescales.schema import AgeRecords, TimescalesStudy
from framework.tables.spelling import folded
from modules.errors import suggestion

MAX_KNOWN_LIVES = 100


def check_keys(study: TimescalesStudy, problems: Problems) -> None:
    compared = {f"compare_failure_costs.{place}": cost for place, cost in enumerate(study.compare_failure_costs)}
    for key, cost in ({"failure_cost": study.failure_cost} | compared).items():
        if cost <= study.preventive_cost:
            problems.add(
                key,
                f"must be above preventive_cost ({study.preventive_cost:g}), got {cost:g}. It is the whole cost of a "
                "failure; if failures cost no more than planned replacements, run to failure",
            )
    if study.data is None:
        _check_without_records(study, problems)
    else:
        _check_with_records(study, study.data, problems)


def _check_without_records(study: TimescalesStudy, problems: Problems) -> None:
    if not study.paths:
        problems.add("data", "is required, unless [paths] gives each path's usage_rate and life")
        return
    if len(study.paths) > MAX_KNOWN_LIVES:
        problems.add("paths", f"may give at most {MAX_KNOWN_LIVES} lives, got {len(study.paths)}")
    if study.bootstrap:
        problems.add("bootstrap", "needs [data] to resample")
    for name, path in study.paths.items():
        for key in "usage_rate", "life":
            if getattr(path, key) is None:
                problems.add(f"paths.{name}.{key}", "is required in a study without [data]")
    for name, policy in study.policies.items():
        if policy.method != "paths":
            problems.add(f"policies.{name}.method", f'"{policy.method}" needs [data]; without it there is only "paths"')


def _check_with_records(study: TimescalesStudy, data: AgeRecords, problems: Problems) -> None:
    for key, names in ("data.scales", data.scales), ("paths", study.paths):
        seen: dict[str, str] = {}
        for name in names:
            if folded(name) in seen:
                problems.add(key, f"'{seen[folded(name)]}' and '{name}' are the same name")
            seen[folded(name)] = name
    data.check_codes(problems)
    if study.paths and data.path is None:
        problems.add("paths", "needs data.path, the column that names each unit's path")
    for name, path in study.paths.items():
        if path.life is not None:
            problems.add(f"paths.{name}.life", "is for a study without [data]; remove one or the other")
    for name, policy in study.policies.items():
        for key, by_scale in ("limits", policy.limits), ("weights", policy.weights):
            for scale in by_scale if isinstance(by_scale, dict) else ():
                if scale not in data.scales:
                    problems.add(f"policies.{name}.{key}.{scale}", f"unknown scale{suggestion(scale, data.scales)}")
        for key, choice in ("method", "paths"), ("weights", "best"):
            if getattr(policy, key) == choice and len(data.scales) != 2:
                problems.add(
                    f"policies.{name}.{key}", f'"{choice}" needs two scales; data.scales has {len(data.scales)}'
                )
        if policy.method == "paths" and data.path is None:
            problems.add(f"policies.{name}.method", '"paths" needs data.path, the column that names each unit\'s path')
