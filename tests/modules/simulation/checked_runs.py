"""A few short histories of random studies, straight through the kernel. As a script, it saves their totals."""

import sys

import numpy as np

from framework.context import Context
from framework.kinds.policy.model import build_model
from framework.kinds.policy.schema import PolicyStudy
from modules.simulation.batch import Batch, run_batch
from modules.simulation.compiler import compile_program
from modules.simulation.machine import Forcing
from modules.simulation.quantities import Quantities
from modules.simulation.review import Review
from tests.reference.studies import random_study

_MOST_EVENTS = 300


def program_of(study):
    rules = build_model(PolicyStudy.model_validate(study), Context()).rules
    return compile_program(Review(rules), Quantities(rules), rules.parameters.at({}))


def batches():
    for seed in range(30):
        program = program_of(random_study(seed, chancy=seed % 3 > 0))
        count = len(program.lives)
        forcing = Forcing((0.01,) * count, ((0.0, 0.0, *[1.0] * count),)) if seed % 3 == 2 else None
        yield Batch(program, "histories", "checked", range(1), forcing=forcing, most_events=_MOST_EVENTS)


def totals():
    return np.concatenate([run_batch(batch).totals.ravel() for batch in batches()])


if __name__ == "__main__":
    np.save(sys.argv[1], totals())
