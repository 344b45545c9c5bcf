"""Mistakes in a policy study are refused with the key at fault."""

import copy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import framework
from framework import runner
from framework.errors import StudyError

STUDY = {
    "kind": "policy",
    "parameters": {"price": 1000, "labour": 50},
    "variables": {"T": {"low": 10, "high": 800}},
    "components": {"unit": {"life": {"dist": "weibull", "scale": 200, "shape": 2}}},
    "tasks": {"mend": {"on": "failure(unit)", "cost": "price"}, "swap": {"on": "age(unit, T)", "cost": "2 * labour"}},
}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"price": "labour", "labour": "price / 2"}, "parameters.* is defined by itself"),
        ({"price": "9**9**9**9"}, "tasks.mend.cost: must be a finite number.* price = inf"),
        ({"price": "age(unit)"}, "parameters.price: 'age' cannot be read"),
        ({"variables.T.low": 900}, "variables.T: low must not be above high"),
        ({"variables.T.low": "T / 2"}, "variables.T.low: cannot depend on the variable T"),
        ({"variables.T.integer": True, "variables.T.low": 1.5}, "variables.T.low: must be a whole number"),
        ({"tasks.swap.on": "age(unit, 5)"}, "variables.T: is not used"),
        ({"resources.unit": 1}, "resources.unit: the name is already taken by components.unit"),
        ({"resources.time": 1}, "resources.time: 'time' is a word of the rule language"),
        ({"resources.mtbf": 1}, "resources.mtbf: 'mtbf' is a word"),
        ({"resources.crew": 0}, "resources.crew: must be a whole number, 1 or more"),
        ({"components.unit.life.shape": "-T"}, "components.unit.life.shape: must be above 0"),
        ({"components.unit.life": 0}, "components.unit.life: must be above 0"),
        ({"components.unit.life": 5, "components.unit.initial_age": 6}, "initial_age: is 6, an age that no unit"),
        ({"components.unit.count": 2}, "system.up: is required"),
        ({"components.unit.count": 1e9, "system.up": "unit"}, "components.unit.count: .* the limit is 20,000"),
        ({"components.unit.aging_rate": "age(unit)"}, "aging_rate: 'age' cannot be read"),
        ({"components.unit.aging_rate": -1}, "aging_rate: must be 0 or more"),
        ({"system.up": "up(unit) >= 2"}, "system.up: is false even when every unit works"),
        ({"system.up": "system_up"}, "system.up: 'system_up' cannot be read"),
        ({"system.up": "unit", "system.cut_sets": [["unit"]]}, "system: takes one of"),
        ({"system.path_sets": [["unti"]]}, "system.path_sets: unknown component 'unti'; did you mean 'unit'"),
        ({"tasks.mend.on": "failure(unti)"}, "tasks.mend.on: unknown component 'unti'"),
        ({"tasks.mend.on": "failures(unit)"}, "tasks.mend.on: must be one trigger.*did you mean 'failure'"),
        ({"tasks.mend.on": "every(0)"}, "tasks.mend.on: must be above 0"),
        ({"tasks.mend.on": "every(5)", "tasks.mend.do": "replace(it)"}, "tasks.mend.do: 'it' can be used only"),
        ({"tasks.mend.on": "system_failure", "tasks.mend.delay": 5}, "tasks.mend.delay: cannot be used"),
        ({"tasks.mend.on": "age(unit,T)"}, "tasks.swap: can never run.*also"),
        ({"tasks.mend.when": "handled(unit)"}, "tasks.mend.when: 'handled' can be used only"),
        ({"tasks.mend.when": "chance(2)"}, "tasks.mend.when: chance.. takes a probability"),
        ({"tasks.mend.cost": "age(each)"}, "tasks.mend.cost: 'each' can be used only"),
        ({"tasks.mend.cost": "open('notes.txt').read()"}, "tasks.mend.cost: .* is not allowed"),
        ({"tasks.mend.do": "repair(it, lfie=0.9)"}, "tasks.mend.do: .*did you mean 'life'"),
        ({"tasks.mend.do": "repair(it, life=0)"}, r"tasks.mend.do \(life\): must be above 0"),
        ({"tasks.mend.do": ["renew()", "replace(it)"]}, "tasks.mend.do: renew.* cannot be listed"),
        ({"tasks.mend.takes": -1}, "tasks.mend.takes: must be 0 or more"),
        ({"tasks.mend.needs": "crew"}, r"tasks.mend.needs: unknown resource 'crew'; add \[resources\]"),
        (
            {"components.unit.count": 2, "system.up": "unit", "tasks.mend.cost": "age(unit)"},
            "tasks.mend.cost: age.. takes one unit",
        ),
        ({"simulation.precision": 0}, "simulation.precision: must be from"),
        ({"simulation.runs": 2.5}, "simulation.runs: must be a whole number"),
        ({"simulation.horizon": -1}, "simulation.horizon: must be above 0"),
        ({"design.levels": 3}, "design.levels: belongs to"),
        ({"design": {"method": "lhs", "points": 3}, "surface.model": "cubic"}, "surface.model: .*4"),
        ({"design.method": "table"}, "design.file: is required"),
        ({"optimize.minimize": "cost"}, "optimize.minimize: unknown name 'cost'; did you mean 'cost_rate'"),
        ({"optimize.maximize": "reliability"}, "optimize.maximize: 'reliability' needs simulation.horizon"),
        ({"optimize.subject_to": ["availability"]}, "optimize.subject_to: .* must be an inequality"),
        ({"optimize.subject_to": ["rate(swpa) < 1"]}, "did you mean 'swap'"),
        ({"tasks.mend.cost": 0, "tasks.swap.cost": 0}, "optimize: the study has no costs"),
    ],
)
def test_check_refuses(changes, message):
    with pytest.raises(framework.StudyError, match=message):
        runner.check(STUDY, changes)


def test_mistakes_in_different_places_come_together():
    with pytest.raises(framework.StudyError) as caught:
        runner.check(STUDY, {"tasks.mend.on": "failure(x)", "tasks.swap.cost": "y", "optimize.minimize": "z"})
    assert [line.split(":")[0] for line in caught.value.problems] == [
        "tasks.mend.on",
        "tasks.swap.cost",
        "optimize.minimize",
    ]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"T": 0}, "tasks.swap: runs without end"),
        ({"T": 0, "simulation.horizon": 10}, "tasks.swap: runs without end"),
        ({"T": 1e9, "tasks.mend.do": "repair(it, age=0, life=0.9)"}, "tasks.mend: runs without end"),
        ({"T": 9, "tasks.mend.do": "repair(it)", "components.unit.life": 5}, "tasks.mend: runs without end"),
        ({"T": 9, "tasks.mend.do": "repair(it)", "tasks.swap.do": "repair(it)"}, "components.unit: .*no long run"),
        ({"T": 99, "tasks.swap.cost": "log(age(it) - 100)"}, "tasks.swap.cost: came to nan"),
        ({"T": 99, "tasks.swap.takes": "50 - age(it)"}, "tasks.swap.takes: came to value = -49"),
        ({"T": 99, "tasks.swap.do": "repair(it, age=50 - age(it))"}, r"tasks.swap.do \(age\): came to -49"),
        ({"T": 99, "tasks.swap.takes": {"dist": "lognormal", "mu": 0, "sigma": 99}}, "tasks: .* endless on average"),
        ({"T": 99, "simulation.horizon": 1e15}, "simulation.max_events: .* shorten simulation.horizon"),
        (
            {
                "T": 1,
                "tasks.swap.on": "every(T)",
                "tasks.swap.takes": 5,
                "tasks.swap.needs": "crew",
                "resources.crew": 1,
            },
            "tasks.swap: its jobs arise faster than they end",
        ),
    ],
)
def test_what_only_a_simulation_can_show_is_refused_too(changes, message):
    with pytest.raises(framework.StudyError, match=message):
        framework.run(STUDY, overrides=changes, workers=1)


def test_a_system_that_can_stay_down_is_warned_of():
    _, warnings = runner.check(STUDY, {"tasks.mend.on": "every(50)"})
    assert warnings == ["The system can stay down for ever: no task restores a failed unit."]
    assert runner.check(STUDY)[1] == []


WORDS = ["unit", "it", "each", "T", "time", "system_up", "price", "0", "-1", "1e300", "system_failure"]
CALLS = ["up", "failed", "age", "hazard", "repairs", "handled", "chance", "failure", "every", "at", "replace", "repair"]
TEXTS = st.recursive(
    st.sampled_from(WORDS),
    lambda inner: (
        st.builds(
            "{}({})".format, st.sampled_from([*CALLS, "renew", "rate"]), st.lists(inner, max_size=3).map(", ".join)
        )
        | st.builds("({} {} {})".format, inner, st.sampled_from(["+", "*", "/", "**", "<", "==", "and", "or"]), inner)
        | st.builds("repair(it, {}={})".format, st.sampled_from(["age", "where", "life"]), inner)
    ),
    max_leaves=5,
)
KEYS = [
    *(f"tasks.mend.{key}" for key in ("on", "when", "do", "delay", "takes", "cost")),
    *(f"components.unit.{key}" for key in ("life", "count", "aging_rate", "initial_age")),
    *("system.up", "simulation.horizon", "optimize.minimize", "optimize.subject_to", "variables.T.high", "price"),
]


@settings(max_examples=400)
@given(st.dictionaries(st.sampled_from(KEYS), TEXTS, min_size=1, max_size=2))
def test_any_words_of_the_language_anywhere_are_accepted_or_refused_by_key(changes):
    before = copy.deepcopy(STUDY)
    try:
        assert runner.check(STUDY, changes)[0]
    except framework.StudyError as error:
        assert all(
            line.split(":")[0].split(".")[0] in (*STUDY, "system", "simulation", "optimize") for line in error.problems
        )
    assert before == STUDY


def test_rules_that_expand_past_all_use_are_refused():
    components = {f"part_{number}": {"life": 1} for number in range(1000)}
    task = {"on": "failure()", "cost": f"max({', '.join(['up()'] * 1000)})"}
    with pytest.raises(framework.StudyError, match=r"tasks\.mend\.cost: .*more than 200,000 times"):
        runner.check({"kind": "policy", "components": components, "tasks": {"mend": task}})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"optimize": {"subject_to": "99.5 <= availability"}}, "for a percentage write 0.995"),
        ({"system": {"up": "P-204A"}}, "'P-204A' cannot stand in an expression.*name it P_204A"),
        ({"tasks": {"mend": {"on": "failure(P-204A)"}}}, "tasks.mend.on: 'P-204A' cannot stand"),
    ],
)
def test_the_habits_of_a_plant_get_the_form_to_write(keys, cause):
    study = {"kind": "policy", "components": {"P-204A": {"life": 5}}, "tasks": {"mend": {"on": "failure()"}}}
    with pytest.raises(StudyError, match=cause):
        runner.check(study | keys)


@pytest.mark.parametrize(("keys", "is_idle"), [({}, True), ({"do": []}, False), ({"do": "replace(mill)"}, False)])
def test_a_timer_with_no_effect_is_pointed_out(keys, is_idle):
    tasks = {"mend": {"on": "failure()"}, "reline": {"on": "every(3)", "cost": 1, **keys}}
    _, warnings = runner.check({"kind": "policy", "components": {"mill": {"life": 5}}, "tasks": tasks})
    assert any("tasks.reline does nothing" in warning for warning in warnings) == is_idle
