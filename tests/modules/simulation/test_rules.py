"""The rule language, one rule at a time. Lives are fixed wherever they can be, so each answer follows on paper."""

import math

import pytest
from pytest import approx

import framework
from tests.modules.simulation.totals import NEVER, Run, exponential, look, weibull

# Rule 1: the first matching task


def test_only_the_first_task_whose_when_holds_runs():
    tasks = {"early": {"on": "failure(A)", "when": "time < 25"}, "late": {"on": "failure(A)"}}
    assert Run(55, {"A": 10}, tasks).starts == {"early": 2, "late": 3}


def test_also_runs_beside_the_first_match_if_its_own_when_holds():
    tasks = {
        "note": {"on": "failure(A)", "also": True, "when": "time > 15", "do": []},
        "fix": {"on": "failure(A)"},
    }
    assert Run(35, {"A": 10}, tasks).starts == {"note": 2, "fix": 3}


def test_every_when_is_read_before_any_job_starts():
    tasks = {"fix": {"on": "failure(A)"}, "note": {"on": "failure(A)", "also": True, "when": "failed(A)", "do": []}}
    assert Run(15, {"A": 10}, tasks).starts == {"fix": 1, "note": 1}


def test_timers_are_shared_by_their_expression_and_not_by_their_value():
    tasks = {
        "first": {"on": "every(10)", "when": "time < 15"},
        "same": {"on": "every( 10 )"},
        "equal": {"on": "every(5 + 5)"},
    }
    assert Run(35, {"A": NEVER}, tasks).starts == {"first": 1, "same": 2, "equal": 3}


def test_a_task_that_is_never_reached_is_refused():
    with pytest.raises(framework.StudyError, match=r"(?s)tasks\.second.*also"):
        Run(35, {"A": 10}, {"first": {"on": "failure(A)"}, "second": {"on": "failure(A)"}})


def test_chance_splits_the_failures_between_two_tasks():
    tasks = {"mostly": {"on": "failure(A)", "when": "chance(0.75)"}, "otherwise": {"on": "failure(A)"}}
    starts = Run(100.5, {"A": 1}, tasks, runs=1000).starts
    assert starts == approx({"mostly": 75, "otherwise": 25}, abs=0.7)  # five standard errors


# Rule 2: system_failure, then failure


def test_failure_is_skipped_when_system_failure_takes_the_unit():
    tasks = {"unit": {"on": "failure(A)"}, "system": {"on": "system_failure", "do": "replace(it)"}}
    assert Run(25, {"A": 10}, tasks).starts == {"unit": 0, "system": 2}


def test_failure_follows_when_system_failure_leaves_the_unit():
    tasks = {"unit": {"on": "failure(A)"}, "system": {"on": "system_failure", "cost": "failed(A)"}}
    run = Run(25, {"A": 10}, tasks)
    assert (run.starts["unit"], run.costs["system"]) == (2, 2)


def test_a_failure_while_the_system_is_down_is_no_second_system_failure():
    run = Run(20, {"A": 10, "B": 12}, {"fix": {"on": "failure()", "takes": 5}})
    assert (run.system_failures, run.downtime) == (1, 7)


def test_planned_work_is_downtime_and_not_a_failure():
    run = Run(20, {"A": NEVER}, {"service": {"on": "at(10)", "do": "replace(A)", "takes": 3}})
    assert (run.system_failures, run.downtime) == (0, 3)


def test_a_unit_that_fails_during_a_stop_fails_the_system_when_the_stop_ends():
    tasks = {
        "service": {"on": "at(10)", "do": "replace(A)", "takes": 3},
        "rescue": {"on": "system_failure", "do": "replace(it)", "takes": 1, "cost": "time"},
    }
    run = Run(20, {"A": NEVER, "B": 11}, tasks)
    assert (run.system_failures, run.costs["rescue"], run.downtime) == (1, 13, 4)


def test_a_unit_that_fails_during_a_stop_and_is_taken_into_work_only_prolongs_it():
    tasks = {"service": {"on": "at(10)", "do": "replace(A)", "takes": 3}, "fix": {"on": "failure(B)", "takes": 4}}
    run = Run(20, {"A": NEVER, "B": 11}, tasks)
    assert (run.system_failures, run.downtime) == (0, 5)


# Rule 3: hidden failures


def test_a_hidden_failure_waits_for_an_inspection():
    inspect = {"on": "every(8)", "do": "replace(A, where=failed(each))", "cost": "failed_for(A)"}
    run = Run(20, {"A": 10}, {"inspect": inspect})  # fails at 10, is found at 16
    assert (run.downtime, run.costs["inspect"]) == (6, 6)


def test_a_system_that_can_stay_down_is_warned_of():
    run = Run(20, {"A": 10}, {})
    assert run.downtime == 10
    assert any("stay down for ever" in warning for warning in run.result["warnings"])


# Rule 4: what a job reads, and when


def test_do_takes_and_cost_are_read_when_work_starts_and_before_any_unit_changes():
    task = {"on": "at(2)", "delay": 3, "do": "replace(A, where=age(each) >= 5)", "takes": "age(A)", "cost": "up(A)"}
    run = Run(20, {"A": NEVER}, {"service": task})
    assert (run.downtime, run.cost) == (5, 1)


def test_a_unit_in_work_does_not_age_and_changes_only_at_the_end():
    tasks = {
        "service": {"on": "at(4)", "do": "repair(A, age=age(each) / 4)", "takes": 3},
        "during": look(6, "age(A)"),
        "after": look(9, "age(A)"),
    }
    assert Run(20, {"A": NEVER}, tasks).costs == {"service": 0, "during": 4, "after": 1 + 2}


def test_a_job_leaves_out_units_in_work_but_still_counts_costs_and_holds_its_crew():
    tasks = {
        "first": {"on": "at(1)", "do": "replace(A)", "takes": 2},
        "second": {"on": "at(2)", "do": "replace(A)", "takes": 5, "needs": "crew", "cost": "10 + handled(A)"},
        "third": {"on": "at(3)", "needs": "crew", "cost": "time"},
    }
    run = Run(20, {"A": NEVER}, tasks, resources={"crew": 1})
    assert (run.downtime, run.costs["second"], run.costs["third"]) == (2, 10, 7)


def test_an_earlier_effect_keeps_its_units_from_a_later_one():
    tasks = {
        "service": {"on": "at(6)", "do": ["replace(A, B, where=failed(each))", "repair(A, B)"]},
        "A_repairs": look(7, "repairs(A)"),
        "B_repairs": look(7, "repairs(B)"),
    }
    assert Run(8, {"A": 5, "B": NEVER}, tasks).costs == {"service": 0, "A_repairs": 0, "B_repairs": 1}


# Rule 5: waiting


def test_a_waiting_job_is_dropped_with_its_cost_but_the_failure_cost_stays():
    tasks = {"fix": {"on": "failure(A)", "delay": 5, "cost": 100}, "service": {"on": "at(12)", "do": "replace(A)"}}
    run = Run(20, {"A": {"life": 10, "failure_cost": 7}}, tasks)
    assert (run.starts["fix"], run.dropped["fix"], run.cost, run.downtime) == (0, 1, 7, 2)


def test_jobs_queue_in_the_order_in_which_their_delays_end():
    tasks = {
        "busy": {"on": "at(1)", "takes": 9, "needs": "crew"},
        "raised_first": {"on": "at(2)", "delay": 5, "takes": 1, "needs": "crew", "cost": "time"},
        "ready_first": {"on": "at(3)", "delay": 1, "takes": 2, "needs": "crew", "cost": "time"},
    }
    assert Run(20, {"A": NEVER}, tasks, resources={"crew": 1}).costs == {
        "busy": 0,
        "ready_first": 10,
        "raised_first": 12,
    }


def test_two_crews_serve_three_failures():
    fix = {"on": "failure(A)", "takes": 3, "needs": "crew"}
    run = Run(20, {"A": {"life": 10, "count": 3}}, {"fix": fix}, "up(A) == 3", {"crew": 2})
    assert (run.downtime, run.out["A"]) == (6, (3 + 3 + 6) / 3)


def test_a_working_unit_keeps_working_while_its_job_waits():
    run = Run(12, {"A": NEVER}, {"service": {"on": "age(A, 5)", "delay": 4, "takes": 1, "cost": "age(it)"}})
    assert (run.downtime, run.cost) == (1, 9)


# Rule 6: one instant


def test_work_ends_before_a_delay_does():
    tasks = {
        "delayed": {"on": "at(1)", "delay": 4, "cost": "up(A)"},
        "work": {"on": "at(2)", "do": "replace(A)", "takes": 3},
    }
    assert Run(9, {"A": NEVER}, tasks).cost == 1


def test_a_delay_ends_before_a_failure():
    assert Run(15, {"A": 10}, {"service": {"on": "at(6)", "delay": 4, "do": "replace(A)"}}).failures == {"A": 0}


def test_a_failure_comes_before_an_age_limit():
    tasks = {"service": {"on": "age(A, 10)"}, "fix": {"on": "failure(A)"}}
    assert Run(25, {"A": 10}, tasks).starts == {"service": 0, "fix": 2}


def test_an_age_limit_comes_before_a_timer():
    tasks = {"seen": look(10, "1 + age(A)"), "service": {"on": "age(A, 10)"}}
    assert Run(15, {"A": NEVER}, tasks).cost == 1


def test_failures_at_one_instant_go_in_file_order():
    tasks = {"both": {"on": "failure()", "do": "replace(A, B)"}}
    assert Run(15, {"B": 10, "A": 10}, tasks).failures == {"B": 1, "A": 0}


def test_timers_at_one_instant_go_in_file_order():
    tasks = {"before": look(10, "age(A)"), "service": {"on": "every(10)", "do": "replace(A)"}}
    tasks["after"] = {"on": "at(10, 20)", "cost": "age(A)"}
    assert Run(15, {"A": NEVER}, tasks).costs == {"before": 10, "service": 0, "after": 0}


def test_rounding_does_not_break_a_tie():
    tasks = {"service": {"on": "at(0.1)", "delay": 0.2, "do": "replace(A)"}}  # 0.1 + 0.2 > 0.3 in floating point
    assert Run(0.5, {"A": 0.3}, tasks).failures == {"A": 0}


def test_a_timer_due_at_the_instant_of_an_earlier_renewal_is_dropped():
    tasks = {"overhaul": {"on": "every(10)", "do": "renew()"}, "inspect": {"on": "every(5)"}}
    assert Run(29, {"A": NEVER}, tasks).starts == {"overhaul": 2, "inspect": 3}  # at 5, 15 and 25


def test_nothing_at_the_horizon_counts():
    run = Run(0.3, {"A": 0.1}, {"fix": {"on": "failure(A)"}, "tick": {"on": "every(0.1)"}})
    assert run.starts == {"fix": 2, "tick": 2}


# Triggers


def test_failure_without_a_name_hears_every_unit():
    run = Run(13, {"A": {"life": 4, "count": 2}, "B": 5}, {"fix": {"on": "failure()"}}, "A and B")
    assert run.starts["fix"] == 2 * 3 + 2


def test_an_age_limit_stays_due_and_is_tried_after_every_event():
    tasks = {"service": {"on": "age(A, 5)", "when": "time > 6", "cost": "time"}, "event": {"on": "at(8)"}}
    assert Run(12, {"A": NEVER}, tasks).cost == 8


@pytest.mark.parametrize(("effect", "times"), [("repair(it)", 1), ("repair(it, age=5)", 1), ("repair(it, age=3)", 4)])
def test_an_age_limit_fires_again_only_once_work_has_set_the_age_below_it(effect, times):
    assert Run(12, {"A": NEVER}, {"service": {"on": "age(A, 5)", "do": effect}}).starts["service"] == times


def test_an_age_limit_whose_job_is_dropped_is_due_again():
    tasks = {
        "service": {"on": "age(A, 5)", "delay": 3, "cost": "time"},
        "patch": {"on": "at(6)", "do": "repair(A)", "takes": 1},
    }
    run = Run(12, {"A": NEVER}, tasks)
    assert (run.dropped["service"], run.cost) == (1, 7 + 3)


def test_a_hazard_limit_fires_where_the_hazard_rises_through_it():
    # The hazard is 2 age / 1e12, so hardly a unit fails first.
    run = Run(25, {"A": weibull(1e6, 2)}, {"service": {"on": "hazard(A, 2e-11)", "cost": "age(it)"}})
    assert (run.starts["service"], run.cost) == (2, approx(20))


@pytest.mark.parametrize("life", [exponential(1e6), weibull(1e9, 0.8)])
def test_a_hazard_that_never_rises_never_fires(life):
    assert Run(25, {"A": life}, {"service": {"on": "hazard(A, 1e-9)"}}).starts["service"] == 0


def test_every_keeps_to_the_calendar_whatever_its_work_takes():
    assert Run(35, {"A": NEVER}, {"tick": {"on": "every(10)", "takes": 4, "cost": "time"}}).cost == 10 + 20 + 30


def test_at_fires_once_for_each_value_in_any_order():
    assert Run(35, {"A": NEVER}, {"tick": {"on": "at(7, 2, 7, 40)", "cost": "time"}}).cost == 2 + 7


# Terms


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("up()", 2),
        ("up(A, B)", 2),
        ("A", 2),
        ("A and 5", 1),
        ("not A", 0),
        ("failed()", 1),
        ("failed(C)", 0),
        ("failed_for(B)", 3),
        ("failed_for(C)", 0),
        ("age(B)", 4),
        ("time", 7),
        ("system_up", 0),
        ("min(A, 1.5) + max(A, 3) + abs(-A) + sqrt(8 * A) + log(exp(A)) + A ** 3 / 4", 1.5 + 3 + 2 + 4 + 2 + 2),
        ("5 if 6 < time <= 7 else 9", 5),
    ],
)
def test_terms(formula, value):
    """At time 7 both of A work, B has been failed since 4, and C has been in work since 5."""
    components = {"A": {"life": NEVER, "count": 2}, "B": 4, "C": 5}
    tasks = {"fix": {"on": "failure(C)", "takes": 9}, "seen": look(7, formula)}
    assert Run(8, components, tasks, "A and B").cost == value


def test_repairs_are_counted_since_the_unit_was_last_new():
    tasks = {
        "patch": {"on": "failure(A)", "when": "repairs(it) < 2", "do": "repair(it, age=0)"},
        "swap": {"on": "failure(A)"},
    }
    assert Run(7.5, {"A": 1}, tasks).starts == {"patch": 5, "swap": 2}


def test_hazard_follows_the_life_factor_and_the_cut():
    tasks = {"service": {"on": "at(1)", "do": "repair(A, age=99, life=2, hazard_cut=1e-11)"}}
    tasks["seen"] = look(2, "1e11 * hazard(A)")
    assert Run(3, {"A": weibull(1e6, 2)}, tasks).cost == approx(1e11 * (2 * 100 / 2e6**2 - 1e-11))


def test_handled_counts_what_the_job_takes_and_it_counts_once():
    fix = {"on": "failure(B)", "do": "replace(it, A)", "cost": "10 * handled(A) + handled(it, B)", "takes": "handled()"}
    run = Run(9, {"A": {"life": NEVER, "count": 2}, "B": 4}, {"fix": fix}, "B")
    assert (run.cost, run.downtime) == (21, 3)


# Effects


def test_where_chooses_among_the_units():
    components = {"A": 10, "old": {"life": NEVER, "initial_age": 5}, "young": NEVER}
    fix = {"on": "failure(A)", "do": "replace(A, old, young, where=failed(each) or age(each) > 12)", "takes": 1}
    assert Run(15, components, {"fix": fix}).out == {"A": 1, "old": 1, "young": 0}


def test_repair_sets_the_age():
    assert Run(23, {"A": 10}, {"fix": {"on": "failure(A)", "do": "repair(it, age=0.4 * age(each))"}}).failures == {
        "A": 3  # at 10, 16 and 22
    }


def test_the_life_factor_compounds_until_replacement():
    tasks = {
        "patch": {"on": "failure(A)", "when": "repairs(it) < 2", "do": "repair(it, age=0, life=0.5)", "cost": "time"},
        "swap": {"on": "failure(A)", "cost": "time"},
    }
    assert Run(23, {"A": 8}, tasks).costs == {"patch": 8 + 12 + 22, "swap": 14}


def test_the_life_factor_does_not_rescale_the_age():
    tasks = {"extend": {"on": "at(6)", "do": "repair(A, life=2)"}, "fix": {"on": "failure(A)", "cost": "time"}}
    assert Run(25, {"A": 10}, tasks).cost == 20


def test_minimal_repair_gives_as_many_failures_as_the_cumulative_hazard():
    run = Run(20, {"A": weibull(10, 2)}, {"fix": {"on": "failure(A)", "do": "repair(it)"}}, runs=10_000)
    assert run.failures["A"] == approx(4, abs=0.1)  # five standard errors


def test_hazard_cuts_add_up_and_stop_at_zero():
    tasks = {
        "fix": {"on": "failure(A)", "do": "repair(it)"},
        "ease": {"on": "every(1)", "do": "repair(A, hazard_cut=0.4)"},
    }
    run = Run(5, {"A": exponential(1)}, tasks, runs=10_000)
    assert run.failures["A"] == approx(1 + 0.6 + 0.2, abs=0.07)  # five standard errors


def test_renew_replaces_all_drops_the_rest_and_restarts_time():
    tasks = {
        "slow": {"on": "failure(A)", "takes": 50},
        "late": {"on": "failure(B)", "delay": 50},
        "overhaul": {"on": "at(10)", "do": "renew()", "takes": 4, "cost": "handled()"},
        "tick": {"on": "every(3)", "cost": "time"},
    }
    run = Run(21, {"A": 8, "B": 9}, tasks)  # the renewal lasts from 10 to 14
    assert (run.downtime, run.dropped["late"], run.dropped["slow"]) == (6, 1, 0)
    assert (run.costs["overhaul"], run.costs["tick"]) == (2, 3 + 6 + 9 + 3 + 6)


def test_renew_waits_for_its_resource():
    tasks = {
        "busy": {"on": "at(1)", "takes": 5, "needs": "crew"},
        "overhaul": {"on": "at(2)", "do": "renew()", "needs": "crew", "cost": "time"},
    }
    assert Run(6.5, {"A": NEVER}, tasks, resources={"crew": 1}).cost == 6


# Components and the system


def test_a_cold_standby_ages_only_while_it_is_needed():
    assert Run(20, {"duty": 10, "spare": {"life": 6, "aging_rate": "not duty"}}, {}, "duty or spare").downtime == 4


def test_shared_load_speeds_the_survivor():
    components = {"A": 10, "B": {"life": 16, "aging_rate": "1 if A else 3"}}
    assert Run(20, components, {}, "A or B").downtime == 20 - 12


@pytest.mark.parametrize(
    ("system", "fails_at"),
    [
        ({}, 2),
        ({"up": "A or (B and C)"}, 4),
        ({"up": "up(A, B, C) >= 2"}, 4),
        ({"up": "up(A, B) * up(B, C) >= 1"}, 4),
        ({"cut_sets": [["A", "C"], ["B", "C"]]}, 6),
        ({"path_sets": [["A", "C"], ["B", "C"]]}, 4),
    ],
)
def test_structures(system, fails_at):
    assert Run(10, {"A": 2, "B": 4, "C": 6}, {}, {**system, "downtime_cost": 3}).cost == 3 * (10 - fails_at)


@pytest.mark.parametrize("system", [{"up": "A"}, {"cut_sets": [["A"]]}, {"path_sets": [["A"]]}])
def test_a_name_with_copies_is_up_while_any_copy_works(system):
    tasks = {"service": {"on": "age(A, 2)", "takes": 1, "needs": "crew"}}  # from 2 to 3, and from 3 to 4
    run = Run(4.5, {"A": {"life": NEVER, "count": 2}}, tasks, system, {"crew": 1})
    assert (run.out["A"], run.downtime) == (1, 0)


# Pitfalls


def test_replacing_one_part_leaves_the_age_of_another():
    assert Run(26, {"A": 4, "B": 25}, {"fix": {"on": "failure()"}}).failures == {"A": 6, "B": 1}


def test_a_stopped_unit_gains_no_operating_hours():
    tasks = {"fix": {"on": "failure(A)", "takes": 6}, "seen": look(19, "age(B)")}
    assert Run(20, {"A": 4, "B": {"life": NEVER, "aging_rate": "system_up"}}, tasks).cost == 4 + 4


def test_a_part_that_is_already_overdue_is_due_now():
    service = {"on": "age(A, 500)", "cost": "1 + time"}
    assert Run(600, {"A": {"life": NEVER, "initial_age": 700}}, {"service": service}).cost == 1 + 501


def test_a_used_part_fails_given_the_age_it_has_survived():
    run = Run(1, {"A": {"life": weibull(100, 3), "initial_age": 1000}}, {}, runs=40_000)
    assert run.failures["A"] == approx(1 - math.exp(10**3 - 10.01**3), abs=0.0055)  # five standard errors
