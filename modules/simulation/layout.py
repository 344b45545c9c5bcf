"""The memory that the kernel works in: one block, holding a header (`SIM`) and the tables that it points to.

The header gives each table's place as an offset, so the kernel passes one pointer around, and a copy of the block
is a copy of the whole simulation. A pair of fields `first_x`, `last_x` is a half-open range. A formula is the
position of its first instruction, and -1 stands for "none".
"""

import numpy as np

NONE = -1
TOLERANCE = 1e-9  # times and ages closer than this, relatively, are the same
TIE_SHARE = 1e-4  # but an instant never spans more than this share of a typical duration, however late it is
DOOMED = 1e12  # the cumulative hazard of a unit with no life left: it fails at once, and not by chance
MAX_GAMMA_SHAPE = 1e6  # a draw takes time in proportion to the shape's square root
UNITS_PER_EVENT = 8  # events measure effort, so one that goes through more units than this counts as several
MAX_RANK = 12  # the most failures that the rare-event method forces on top of each other
MAX_DEFICIT = 16  # a gate further than this from failing has no importance to that method

WORKING, FAILED, IN_WORK = range(3)  # a unit
ARMED, DUE, WAITING, SPENT = range(4)  # an alarm
FREE, DELAYED, QUEUED, UNDER_WAY = range(4)  # a job
EXPONENTIAL, WEIBULL, GAMMA, LOGNORMAL, NORMAL, UNIFORM, FIXED, IDB = range(8)
LOGLOGISTIC, GOMPERTZ, WEIBULL3, MIXTURE, WEAR, COMPETING = range(8, 14)
FAMILY_CODES: tuple[str, ...] = ("exponential", "weibull", "gamma", "lognormal", "normal", "uniform", "fixed", "idb")
FAMILY_CODES += ("loglogistic", "gompertz", "weibull3", "weibull_mixture", "gamma_wear", "competing")

# The state of a run. All from CROWDED on are faults.
RUNNING, ENDED, REGENERATED, CROWDED, STUCK, TOO_LONG, ENDLESS, BAD_VALUE, BAD_LAW, UNKNOWN_CODE = range(10)
# What the kernel is asked to do.
HISTORIES, LONG_RUN, BEGIN, ADVANCE, STEP = range(5)

# Instructions of the stack machine that evaluates formulas.
ANSWER, RETURN, PUSH, JUMP, JUMP_UNLESS = range(5)
UP_OF, FAILED_OF, HANDLED_OF, TIME, SYSTEM_UP = range(5, 10)  # push a count of a component, or a global term
IS_UP, IS_FAILED, IS_HANDLED, AGE, REPAIRS, HAZARD, FAILED_FOR, COMPONENT_OF = range(10, 18)  # push a term of a unit
NEGATE, NOT, ABS, SQRT, EXP, LOG, CHANCE = range(18, 25)  # replace the top of the stack
ADD, MULTIPLY, DIVIDE, POWER, MIN, MAX, LESS, AT_MOST, GREATER, AT_LEAST, EQUAL, UNEQUAL = range(25, 37)
IT, EACH = -1, -2  # in place of a unit's number

# Columns of the tally. Those of tasks and components follow, each block starting at its owner's `tally`.
EVENTS, ALL_FAILURES, ELAPSED, STARTED, DOWNTIME, FAILURES, FIRST_FAILURES, OUTAGES, SYSTEM_COLUMNS = range(9)
EFFORT = slice(EVENTS, ELAPSED)  # these count work done: they are never weighted, and include the warm-up
# A control has mean zero: failures less the hazard gathered, or a random draw less its mean.
STARTS, DROPS, TAKES_CONTROL, DELAY_CONTROL, CHANCE_CONTROL, TASK_COLUMNS = range(6)  # then the cost's quantities
UNIT_FAILURES, UNIT_DOWNTIME, SERVICES, RENEWALS, LIFE_CONTROL, COMPONENT_COLUMNS = range(6)
# Columns of the rare-event method's census, which has a row for each rank; one for each component follows.
DEMAND, FOUND, CENSUS_COLUMNS = range(3)


def _record(whole: str, real: str = "", bits: str = "") -> np.dtype:
    groups = ((whole, np.int64), (real, np.float64), (bits, np.uint64))
    return np.dtype([(name, kind) for names, kind in groups for name in names.split()], align=True)


RECORDS = {
    # `age` is as of `since`, and `slowness` is 1 / `rate`.
    # The unit fails at `failure_age`, where its cumulative hazard, now accounted for up to
    # `reached`, comes to `limit`. `next_*` is what the job that holds it will make of it.
    "unit": _record(
        "component state degraded waiting task next_in_job as_new chosen",
        "age since rate slowness failure_age reached limit factor cut repairs failed_at down_since "
        "next_age next_factor next_cut gathered demand",
        "life_stream work_stream",
    ),
    # `direct` is the task that alone, at once and with nothing else to do, replaces a failed unit: the fast path.
    # `remembers` is 0 if a working unit is always as good as new. `risk` is a rough chance of failing soon.
    # Its bands and `stagger` scatter the start of a long history; see `kernel.scatter`.
    "component": _record(
        "first_unit last_unit up failed handled life direct tally first_edge last_edge first_watch last_watch "
        "first_listener last_listener first_dependent last_dependent aging_rate rate_per_unit stale remembers "
        "first_band last_band",
        "initial_age risk stagger",
    ),
    # Parameters a to e are in the order of the distribution's fields. If `varies`, formulas give three at each draw.
    # A Weibull may have a table of `powers`. The `parts` of a competing law are the rows just before it.
    "law": _record("family powers varies formula_a formula_b formula_c parts", "a b c d e derived"),
    "task": _record(
        "when also delay takes resource renews first_effect last_effect first_quantity last_quantity tally chosen",
        bits="stream",
    ),
    # One effect on one component, or with `component` NONE on `it`. `age` NONE makes it a replacement.
    "effect": _record("component where age life hazard_cut"),
    "job": _record("state task it alarm first_unit next previous serial"),
    "resource": _record("capacity busy head tail"),
    # A watch is an `age` or `hazard` trigger on a component, and has an alarm for each unit.
    # `has_due` says that some may be due. `is_alike` says that its tasks answer either all units or none.
    "watch": _record("on_hazard threshold first_alarm last_alarm first_listener last_listener has_due is_alike"),
    "alarm": _record("watch unit state", "age solved_hazard solved_age"),
    # `every(period)`, or with a period of 0 `at(...)`, whose times are a range of `moments`.
    "timer": _record("first_moment last_moment first_listener last_listener fired", "period"),
    # A gate holds when `sum` reaches `threshold`, and then adds `weight` to its parent's sum. Gate 0 is the system.
    "gate": _record("sum full threshold parent weight first_input last_input", "risk"),
    # Each working unit of a component adds `weight` to the gates of its edges. An input is a component or a gate.
    "edge": _record("gate weight"),
    "gate_input": _record("component gate weight"),
    # A range of ages. Survival to `low` has cumulative hazard `reached`, which is infinite if survival plays no part.
    "band": _record("", "low high reached share"),
    "instruction": _record("operation argument", "value"),
}

ARRAYS = {
    "lists": np.int64,  # numbers of tasks, components and formulas, which ranges elsewhere point into
    "stale": np.int64,  # components whose aging rate must be read again
    "keys": np.int64,  # the agenda's tournament tree
    "times": np.float64,  # the agenda's slots: units, then alarms, then timers, then jobs
    "moments": np.float64,
    "powers": np.float64,  # see `powers`
    "stack": np.float64,
    "tally": np.float64,
    # The rest are not copied by the rare-event method. The first two have a row like the tally for each stretch.
    "plain": np.float64,
    "weighted": np.float64,
    "census": np.float64,
    "boosts": np.float64,  # laid out like the census
}

NOT_COPIED = ("plain", "weighted", "census", "boosts", "band")
TABLES = (*(name for name in (*RECORDS, *ARRAYS) if name not in NOT_COPIED), *NOT_COPIED)
"""In the order in which they lie in memory."""

SIM = _record(
    " ".join(f"{name}_at" for name in TABLES)
    # Sizes and settings.
    + " units components laws tasks resources gates watches alarms timers jobs columns leaves slot_mask slot_bits"
    " time_mask first_timer_slot first_job_slot has_ties up_formula first_listener last_listener has_timers_or_clock"
    " by_cycles antithetic first_history last_history most_events tidy_every stretches"
    " branch_bytes branches_at top_forced_depth"
    # The state.
    " status culprit it each task system_up planned_stop failed_in_stop ever_failed units_down units_in_work"
    " remembering open_jobs free_job serial stale_count due random_failures countdown stalls"
    " forced_depth depth planned next_slot stretch",
    "duration now origin offset end cutoff down_since tidied_at bad_value weight next_time demand mark"
    " known_tie widest_tie warm_up lead_in",
    "seed mirror stream",
)
