"""The compiled loop against the plain interpreter of tests/reference, on random studies.

To explore further, widen the ranges of seeds. A failure names its seed, from which the same writer gives the study.
"""

import numpy as np
import pytest

import framework
from framework.kinds.policy import schema
from modules.simulation.words import EFFECTS, TERMS, TRIGGERS
from tests.reference import vocabulary
from tests.reference.comparison import Undecided, exact_differences, sampled, scores, simulated
from tests.reference.corners import CORNERS
from tests.reference.crowded_studies import crowded_plant
from tests.reference.interpreter import Backlog, Endless
from tests.reference.plant_studies import random_plant
from tests.reference.studies import random_study

PLAIN = {"rare_events": False, "antithetic": False}
ANTITHETIC = {"rare_events": False, "antithetic": True}
FORCED = {"rare_events": True, "antithetic": False}

# The interpreter lacks these. Only the policy kind's cases hold them to independent answers.
NOT_INTERPRETED = {
    "triggers": {"after", "stage", "wear"},
    "effects": {"fail", ("fail", "where"), ("repair", "stage"), ("repair", "wear")},
    "terms": {"stage", "wear", "noise"},
    "components": {"initial_wear"},
}

WRITERS = {
    "system": lambda seed, folder, **options: random_study(seed, **options),
    "plant": random_plant,
    "crowded": crowded_plant,
}
FIXED_SEEDS = {"system": range(100), "plant": range(100), "crowded": range(70, 100)}
# With chance: seeds whose studies are small, since forcing is slow where failures are common.
HORIZON_SEEDS = {"system": range(6), "plant": (2, 4, 6, 8)}
LONG_RUN_SEEDS = {"system": (100, 105), "plant": (2, 14, 17)}


@pytest.fixture
def write(tmp_path):
    """Gives the studies of these seeds, by seed."""
    return lambda kind, seeds, **options: {seed: WRITERS[kind](seed, tmp_path, **options) for seed in seeds}


def assert_exact(studies):
    compared = 0
    for seed, study in studies.items():
        try:
            assert exact_differences(study) == {}, f"seed {seed}"
            compared += 1
        except Endless:
            with pytest.raises(framework.StudyError, match=r"without end|faster than they end"):
                simulated(study, runs=2)
        except (Backlog, Undecided):
            pass
    assert compared >= 0.7 * len(studies)


def assert_alike(studies, size):
    found = []
    for seed, study in studies.items():
        sample = sampled(study, size)
        for technique in (PLAIN, ANTITHETIC, FORCED):
            effort = 1e7 if technique is FORCED else 1e6
            off = scores(sample, simulated(study, precision=0.03, max_events=effort, **technique))
            assert {path: score for path, score in off.items() if abs(score) > 5} == {}, f"seed {seed}, {technique}"
            found += off.values()
    assert len(found) > 10 * len(studies)
    assert np.sqrt(np.mean(np.square(found))) < 1.5


@pytest.mark.parametrize("kind", FIXED_SEEDS)
def test_fixed_lives_agree_exactly(write, kind):
    assert_exact(write(kind, FIXED_SEEDS[kind]))


@pytest.mark.parametrize("kind", ["system", "plant"])
def test_fixed_lives_agree_exactly_over_thousands_of_events(write, kind):
    studies = write(kind, range(1000, 1005))
    for study in studies.values():
        study["simulation"]["horizon"] *= 20
    assert_exact(studies)


@pytest.mark.parametrize("corner", CORNERS)
def test_seldom_coincidences_agree_exactly(corner):
    assert exact_differences(corner()) == {}


@pytest.mark.parametrize("kind", HORIZON_SEEDS)
def test_random_lives_agree_over_a_horizon(write, kind):
    assert_alike(write(kind, HORIZON_SEEDS[kind], chancy=True), size=120)


@pytest.mark.parametrize("kind", LONG_RUN_SEEDS)
def test_random_lives_agree_in_the_long_run(write, kind):
    assert_alike(write(kind, LONG_RUN_SEEDS[kind], chancy=True, recurrent=True), size=3000)


def test_the_compared_studies_use_every_word_and_key(write):
    studies = [study for kind, seeds in FIXED_SEEDS.items() for study in write(kind, seeds).values()]
    studies += [study for kind, seeds in HORIZON_SEEDS.items() for study in write(kind, seeds, chancy=True).values()]

    def unused(words, used_by, *more):
        return set(words).difference(*(used_by(study, *more) for study in studies))

    keywords = [(name, keyword) for name, effect in EFFECTS.items() for keyword in effect.keywords]
    assert unused(TRIGGERS, vocabulary.triggers) == NOT_INTERPRETED["triggers"]
    assert unused([*EFFECTS, *keywords], vocabulary.effects) == NOT_INTERPRETED["effects"]
    terms = [name for name, term in TERMS.items() if term.takes != "internal"]
    assert unused(terms, vocabulary.terms) == NOT_INTERPRETED["terms"]
    tables = {
        "components": schema.ComponentTable,
        "system": schema.SystemTable,
        "tasks": schema.TaskTable,
        "stocks": schema.StockTable,
        "calendars": schema.CalendarTable,
    }
    for section, table in tables.items():
        assert unused(table.model_fields, vocabulary.keys, section) == NOT_INTERPRETED.get(section, set()), section
