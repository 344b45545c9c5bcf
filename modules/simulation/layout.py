"""The memory that the kernel works in: one block, holding a header (`SIM`) and the tables that it points to.

The header gives each table's place as an offset, so the kernel passes one pointer around, and a copy of the block
is a copy of the whole simulation. A pair of fields `first_x`, `last_x` is a half-open range. A formula is the
position of its first instruction, and -1 stands for "none".

A fleet repeats the rows of the `OWN_TABLES` for each system, and shares all others. So formulas, effects and lists
number a component or a unit within its system.
"""

import numpy as np

NONE = -1
TOLERANCE = 1e-9  # times and ages closer than this, relatively, are the same
TIE_SHARE = 1e-4  # but an instant never spans more than this share of a typical duration, however late it is
DOOMED = 1e12  # the cumulative hazard of a unit with no life left: it fails at once, and not by chance
MAX_GAMMA_SHAPE = 1e6  # a draw takes time in proportion to the shape's square root
UNITS_PER_EVENT = 8  # events measure effort, so one that goes through more units than this counts as several
MAX_FORCED_DEPTH = 12  # the most failures that the rare-event method forces on top of each other
MAX_DEFICIT = 16  # a gate further than this from failing has no risk, to that method
RARE_CHANCE = 0.1  # that method forces an outcome of `chance` that is less likely than this
MARKS_IN_WORD = 63  # the bits of an integer, less its sign
MAX_ITEMS = 1e12  # in one request or on one shelf: far below where floats stop being whole numbers

WORKING, FAILED, IN_WORK = range(3)  # a unit
ARMED, DUE, WAITING, SPENT = range(4)  # an alarm
# A job, in the order in which it can pass through them. It is SUPPLIED once it holds all its items.
FREE, DELAYED, SHORT, SUPPLIED, QUEUED, UNDER_WAY, PAUSED = range(7)
PERIODIC, LISTED, POISSON, STRIKE = range(4)  # a timer
REPLACE, REPAIR, FAIL = range(3)  # an effect on units
ON_AGE, ON_HAZARD, ON_WEAR = range(3)  # a watch
ONE_STAY, IN_STAGES, BY_WEAR = range(3)  # how a component's life runs
# What was by chance in an event, to the rare-event method. These are bits, which add up.
FORCIBLE, RARE_OUTCOME, SEQUEL = (1 << bit for bit in range(3))
EXPONENTIAL, WEIBULL, GAMMA, LOGNORMAL, NORMAL, UNIFORM, FIXED, IDB = range(8)
LOGLOGISTIC, GOMPERTZ, WEIBULL3, MIXTURE, WEAR, COMPETING = range(8, 14)
FAMILY_CODES: tuple[str, ...] = ("exponential", "weibull", "gamma", "lognormal", "normal", "uniform", "fixed", "idb")
FAMILY_CODES += ("loglogistic", "gompertz", "weibull3", "weibull_mixture", "gamma_wear", "competing")

# What can change a formula's value. These are bits, which add up.
OWN_SYSTEM, CALENDARS, STOCKS, RESOURCES, FLEET, ANY_EVENT = (1 << bit for bit in range(6))

# The state of a run. All from CROWDED on are faults.
RUNNING, ENDED, REGENERATED, CROWDED, STUCK, TOO_LONG, ENDLESS, BAD_VALUE, BAD_LAW, UNKNOWN_CODE = range(10)
# What the kernel is asked to do.
HISTORIES, LONG_RUN, BEGIN, ADVANCE, STEP = range(5)

# Instructions of the stack machine that evaluates formulas. Each kind has a block of twenty codes.
ANSWER, RETURN, PUSH, JUMP, JUMP_UNLESS, FIRST_HANDLED, NEXT_HANDLED = range(7)
PLANT_TERMS, UNIT_TERMS, UNARY, BINARY = range(20, 100, 20)
UP_OF, FAILED_OF, HANDLED_OF, TIME, SYSTEM_UP, FLEET_UP, IS_OPEN, SHELF, OWED, BUSY = range(PLANT_TERMS, 30)
IS_UP, IS_FAILED, IS_HANDLED, AGE, REPAIRS, HAZARD, FAILED_FOR, COMPONENT_OF, CELL, STAGE, WEAR_OF = range(
    UNIT_TERMS, 51
)
NEGATE, NOT, ABS, SQRT, EXP, LOG, CHANCE, NOISE = range(UNARY, 68)
ADD, MULTIPLY, DIVIDE, POWER, MIN, MAX, LESS, AT_MOST, GREATER, AT_LEAST, EQUAL, UNEQUAL = range(BINARY, 92)
IT, EACH = -1, -2  # in place of a unit's number

# Columns of the tally. Those of the study's parts follow, each block starting at its owner's `tally`.
EVENTS, ALL_FAILURES, ELAPSED, STARTED, DOWNTIME, FAILURES, FIRST_FAILURES, OUTAGES, SYSTEM_COLUMNS = range(9)
EFFORT = slice(EVENTS, ELAPSED)  # these count work done: they are never weighted, and include the warm-up
# A control has mean zero: failures less the hazard gathered, or a random draw less its mean.
STARTS, DROPS, TAKES_CONTROL, DELAY_CONTROL, CHANCE_CONTROL, TASK_COLUMNS = range(6)  # then the cost's quantities
WAITS, ITEM_WAIT, RESOURCE_WAIT, SHIFT_WAIT, PAUSE, WAIT_COLUMNS = range(6)  # only of a task that can wait
# Of a unit's failures, the STRUCK ones came from outside, and the UNANSWERED ones met no task whose `when` held.
UNIT_FAILURES, UNIT_DOWNTIME, SERVICES, RENEWALS, LIFE_CONTROL, STRUCK, UNANSWERED, COMPONENT_COLUMNS = range(8)
SHELF_TIME, OWED_TIME, ASKED, NOT_ON_SHELF, SHORTAGES, ORDERS, ORDERED, STOCK_COLUMNS = range(8)
BUSY_TIME, SIZE_TIME, SEIZURES, RESOURCE_COLUMNS = range(4)
GAUGE_TIME, CHANGES, GAUGE_COLUMNS = range(3)
FIRINGS, GAP_CONTROL, POISSON_COLUMNS = range(3)
# With discounting, a second tally follows the first, and holds the present values of what has a price.
# Columns of the rare-event method's census, which has a row for each forced depth. One follows for each source of
# offshoots: the components, the forcible timers, and rare outcomes of `chance`.
DEMAND, FOUND, CENSUS_COLUMNS = range(3)
# Columns of a history's course, which has a row for each checkpoint. The watched columns of the tally follow.
SYSTEMS_DOWN, OUTPUT_LOST, COURSE_COLUMNS = range(3)


def _record(whole: str, real: str = "", clock: str = "", bits: str = "") -> np.dtype:
    """The `clock` fields hold a moment, and are shifted when the clock is turned back."""
    groups = ((whole, np.int64), (real, np.float64), (clock, np.float64), (bits, np.uint64))
    fields = [(name, kind) for names, kind in groups for name in names.split()]
    record = np.dtype(fields, align=True)
    CLOCK_FIELDS[record] = tuple(clock.split())
    return record


CLOCK_FIELDS: dict[np.dtype, tuple[str, ...]] = {}

_GAUGE = _record("formula changes_with tally", "value weight", clock="since")

RECORDS = {
    # `time` counts from `origin`. Its open jobs are a list from `newest_job`, and its stale components are the first
    # `stale_count` of its part of `stale`. `due` is what could make a task answer its due alarms.
    "system": _record(
        "first_unit last_unit first_component last_component first_watch last_watch first_timer last_timer "
        "first_gate last_gate first_gauge last_gauge "
        "up planned_stop failed_in_stop ever_failed units_down units_in_work renewing newest_job stale_count due",
        clock="origin down_since",
    ),
    # `age` is as of `since`, and `slowness` is 1 / `rate`.
    # The unit fails at `failure_age`, where its cumulative hazard, now accounted for up to
    # `reached`, comes to `limit`. `next_*` is what the job that holds it will make of it.
    # `has_failed` lasts until it is restored. `life` is the law of its present stay, which began at age `stay_from`.
    "unit": _record(
        "component system state has_failed disturbances life stage waiting task next_in_job next_chosen as_new chosen",
        "age rate slowness stay_from failure_age reached limit factor cut repairs "
        "next_age next_factor next_cut gathered demand",
        clock="since failed_at down_since",
        bits="life_stream work_stream",
    ),
    # One for each unit, if any has stages or wear, or can be struck. A `path` of wear starts from `wear`, and gains
    # `path_total` in all. `seen_wear` is for the report, and `next_struck` links the units that fail together.
    "condition": _record("next_stage next_struck", "wear next_wear path_total seen_wear", bits="path"),
    # `direct` is the task that alone, at once and with nothing else to do, replaces a failed unit: the fast path.
    # `remembers` is 0 if a working unit is always as good as new. `risk` is a rough chance of failing soon.
    # Its bands and `stagger` scatter the start of a long history; see `kernel.scatter`.
    # `real_*` keep its counts while a formula is read as if its units worked, and `gain` is what that adds to output.
    # Likewise, `supposed_stage` stands in for its one unit's stage, unless it is NONE.
    "component": _record(
        "system first_unit last_unit up failed handled life direct tally first_edge last_edge first_watch last_watch "
        "first_listener last_listener first_dependent last_dependent aging_rate has_own_rates stale remembers "
        "first_band last_band real_up real_failed supposed_stage course stages first_stage first_entry last_entry "
        "blame_tally",
        "initial_age initial_wear risk base_risk stagger gain",
    ),
    # `hastening` is how many times sooner a unit fails from this stage than from new.
    "stage": _record("law", "hastening"),
    # The trigger `stage(X, n)`.
    "entry": _record("stage first_listener last_listener"),
    # Parameters a to e are in the order of the distribution's fields. If `varies`, formulas give three at each draw.
    # A Weibull may have a table of `powers`. The `parts` of a competing law are the rows just before it.
    "law": _record("family powers varies formula_a formula_b formula_c parts", "a b c d e derived"),
    # A stock's orders are the jobs of a task of its own, which `orders_for` it. A task `is_open` while `during` holds,
    # and `is_on_shift` while also every resource is large enough. `off_shift` is the time for which it has not been.
    # It `has_sequel` if it `fails` units or has listeners, which are on `after` it.
    "task": _record(
        "when also delay takes renews is_lasting orders_for priority during is_open is_on_shift reads_handled "
        "first_effect last_effect first_quantity last_quantity first_need last_need first_use last_use last_restock "
        "tally wait_tally chosen fails has_sequel first_listener last_listener disturbed_by",
        "off_shift",
        clock="shift_changed",
        bits="stream",
    ),
    # One effect on one component, or with `component` NONE on `it`.
    "effect": _record("kind component where age life hazard_cut stage wear"),
    # A task's uses are followed by its restocks. For the first, and for needs, `source` is a stock or a resource.
    "use": _record("source amount"),
    "need": _record("source amount"),
    # `next` and `previous` are its neighbours in its `line`, and `newer` and `older` among its system's jobs.
    # `lacking` counts its requests that are not met, and `left` is the work left of a paused job.
    "job": _record(
        "state task system it alarm firing first_unit serial ticket line next previous newer older "
        "lacking disturbances",
        "priority left off_shift",
        clock="asked_at queued_at",
    ),
    # Jobs by priority, then ticket. Each task has a queue and a line of jobs in hand; the last holds supplied jobs.
    "line": _record("head tail"),
    # Each job owns `requests_per_job` of these in a row, one for each use and restock of its task.
    "request": _record("owed held next previous"),
    # `capacity` is a formula of calendars. `queued` counts the jobs in the queue that need it.
    "resource": _record("capacity size busy queued tally", clock="since"),
    # The requests that are owed items are a list from `head` to `tail`. `to_order` is an order about to be placed.
    "stock": _record("level reorder_at order_task shelf owed on_order to_order head tail tally", clock="since"),
    # It changes at each of its `moments`, and has `passed` so many of them in this `cycle`. A `period` of 0 is none.
    "calendar": _record("first_moment last_moment starts_open is_open passed cycle", "period"),
    # A value whose integral over time, times `weight`, is tallied. One with no `formula` is set by the kernel.
    "gauge": _GAUGE,
    "fleet_gauge": _GAUGE,
    # A watch is an `age`, `hazard` or `wear` trigger on a component, and has an alarm for each unit.
    # `has_due` says that some may be due. `is_alike` says that its tasks answer either all units or none.
    "watch": _record(
        "kind threshold first_alarm last_alarm first_listener last_listener has_due is_alike changes_with"
    ),
    # `jobs` counts those of its latest `firing` that still wait.
    "alarm": _record("watch unit state firing jobs", "age solved_hazard solved_age"),
    # `period` is the time between firings, or its mean, and `phase` shifts them. A LISTED timer's times are a range of
    # `moments`. A STRIKE is a common cause that fails `size` of its members. A forcible timer has a `source`.
    "timer": _record(
        "kind system first_moment last_moment first_listener last_listener fired tally first_member last_member size "
        "source",
        "period phase gathered demand",
        bits="stream",
    ),
    # A gate holds when `sum` reaches `threshold`, and then adds `weight` to its parent's sum.
    # A system's first gate is the system itself.
    "gate": _record("sum full threshold parent_gate weight first_gate_input last_gate_input", "risk"),
    # Each working unit of a component adds `weight` to the gates of its edges. An input is a component or a gate.
    "edge": _record("gate weight"),
    "gate_input": _record("component gate weight"),
    # A range of ages. Survival to `low` has cumulative hazard `reached`, which is infinite if survival plays no part.
    "band": _record("", "low high reached share"),
    "instruction": _record("operation argument", "value"),
    # Where one clock field of a table lies, in words from the header: `count` times, `stride` apart.
    "clock_field": _record("first stride count"),
}

OWN_TABLES = (
    "system",
    "unit",
    "condition",
    "component",
    "gauge",
    "watch",
    "alarm",
    "timer",
    "gate",
    "edge",
    "gate_input",
)
POINTERS = ("", "first_", "last_", "parent_")
"""In an own table, a field named for an own table, after one of these, holds a row of that table."""

ARRAYS = {
    "lists": np.int64,  # numbers of tasks, components and formulas, which ranges elsewhere point into
    "stale": np.int64,  # components whose aging rate must be read again
    "queued_tasks": np.int64,  # those with a job in the queue, in no order
    "keys": np.int64,  # the agenda's tournament tree
    "times": np.float64,  # the agenda's slots: units, then alarms, then timers, then the calendars' one, then jobs
    "moments": np.float64,
    "cells": np.float64,  # the columns of equipment tables, each with a number for every component
    "marks": np.int64,  # for each job, `mark_words` of bits: the units of its system that it is to fail
    "powers": np.float64,  # see `powers`
    "stack": np.float64,
    "tally": np.float64,
    # The first two have a row like the tally for each stretch.
    "plain": np.float64,
    "weighted": np.float64,
    "census": np.float64,
    "boosts": np.float64,  # laid out like the census
    "checkpoints": np.float64,  # the times at which a history's course is noted
    "watched": np.int64,  # the columns of the tally that are noted then
    "course": np.float64,  # summed over the histories. Its last row is the watched columns at this history's start
    "outcomes": np.float64,  # the watched columns, for each history that is kept
}

NOT_COPIED = ("plain", "weighted", "census", "boosts", "band", "checkpoints", "watched", "course", "outcomes")
"""A branch of the rare-event method has none of its own."""
TABLES = (*(name for name in (*RECORDS, *ARRAYS) if name not in NOT_COPIED), *NOT_COPIED)
"""In the order in which they lie in memory."""

COUNTED = (
    *("system", "unit", "component", "gauge", "alarm", "timer", "gate"),
    *("law", "task", "job", "line", "resource", "stock", "calendar", "fleet_gauge", "clock_field"),
)
"""The header has the number of rows of each, under its plural."""

SIM = _record(
    " ".join([*(f"{name}_at" for name in TABLES), *(f"{name}s" for name in COUNTED)])
    # The agenda's shape.
    + " leaves slot_mask slot_bits first_timer_slot calendar_slot first_job_slot has_ties"
    # The rules. A reader of `system_up` or of a calendar is a component whose aging rate reads it.
    " columns up_formula up_reads_calendars output_formula first_listener last_listener requests_per_job"
    " first_up_reader last_up_reader first_calendar_reader last_calendar_reader has_timers_or_clock remembering"
    " has_aftermath is_alone"
    " gauges_change_with first_importance first_average mark_words present_values sources has_chances"
    # Settings.
    " by_cycles antithetic first_history last_history most_events tidy_every stretches"
    " branch_bytes branches_at top_forced_depth checkpoint_count watched_count kept_histories"
    # What formulas and jobs refer to just now.
    " system it each task first_chosen"
    # The state. `changes` is what this event has changed, and `released` that a waiting job may now start.
    " status culprit fleet_up open_jobs free_job serial queued_task_count released changes due_change_with"
    " countdown stalls stretch"
    # The rare-event method's; see `kernel.branching`.
    " disturbances surprise forced_depth floor ignores_above planned is_fresh forced_slot rare_draws",
    "duration offset bad_value weight next_time demand mark known_tie widest_tie warm_up lead_in system_stagger"
    " discount_rate rare_chance tilt",
    clock="now end cutoff tidied_at calendar_origin",
    bits="seed mirror stream tilt_seed",
)
