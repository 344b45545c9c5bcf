"""The body of a policy study's report. A section with nothing to show is left out."""

from collections.abc import Mapping
from typing import Any

from framework.kinds.policy.answer import Answer
from framework.kinds.policy.report import (
    breakdown,
    curves,
    evidence,
    front,
    history,
    logistics,
    profiler,
    results,
    uncertainty,
)
from framework.report.parts import Section


def sections(answer: Answer, equations: Mapping[str, Any]) -> list[Section]:
    found = [
        Section("The policy in figures", results.parts(answer)),
        Section("The trade-off", front.parts(answer)),
        Section(breakdown.title(answer), breakdown.parts(answer)),
        Section("What holds work up", logistics.parts(answer)),
        Section("Other policies", curves.parts(answer)),
        Section("Try it yourself", profiler.parts(answer)),
        Section("What matters most", uncertainty.sensitivity_parts(answer)),
        Section("How well the lives are known", uncertainty.life_parts(answer)),
        Section("The rules at work", history.parts(answer)),
        Section("Equations", evidence.equation_parts(list(equations.values()))),
        Section("Response surfaces", evidence.surface_parts(answer)),
        Section("Simulation", evidence.simulation_parts(answer)),
    ]
    return [section for section in found if section.parts]
