"""Small studies with nothing random, of coincidences that random studies meet too seldom."""


def _study(tasks, stocks, components=None, **tables):
    return {
        "kind": "policy",
        "components": components or {"A": {"life": 100}},
        "stocks": {name: {"level": level, "orders": False} for name, level in stocks.items()},
        "tasks": tasks,
        "simulation": {"horizon": 20},
        **tables,
    }


def _seal_comes_back(**last_tasks):
    """At 3, `swap` drops the job that holds the one seal, for which `waiting` has waited since 2."""
    tasks = {
        "holding": {"on": "age(A, 1)", "when": "time < 2", "uses": {"seal": 1, "rotor": 1}},
        "waiting": {"on": "at(2)", "uses": "seal", "needs": "crew", "takes": 3},
        "swap": {"on": "at(3)", "do": "replace(A)", "uses": "belt"},
    }
    return _study(tasks | last_tasks, {"seal": 1, "rotor": 0, "belt": 1}, resources={"crew": 1})


def supplied_job_queues_before_a_newer_job():
    return _seal_comes_back(newer={"on": "at(3)", "also": True, "needs": "crew", "takes": 1})


def supplied_job_queues_after_the_order_of_the_job_that_freed_its_items():
    study = _seal_comes_back()
    study["stocks"]["belt"] = {"level": 1, "needs": "crew", "lead_time": 2}
    return study


def items_land_before_a_stop_turns_into_a_failure():
    tasks = {
        "service": {"on": "at(2)", "do": ["replace(A)", "restock(seal)"], "takes": 3},
        "alarm": {"on": "system_failure", "cost": "stock(seal)"},
    }
    return _study(tasks, {"seal": 0}, {"A": {"life": 100}, "B": {"life": 4}})


def age_is_not_due_while_a_shipment_that_it_raised_waits():
    tasks = {
        "change": {"on": "age(A, 5)", "delay": 3},
        "ship": {"on": "age(A, 5)", "also": True, "delay": 3, "do": "restock(seal)"},
        "patch": {"on": "at(6)", "do": "repair(A)"},
    }
    return _study(tasks, {"seal": 0})


def shipment_for_an_earlier_life_does_not_answer_age():
    tasks = {
        "ship": {"on": "age(A, 5)", "when": "time < 6", "delay": 7, "do": "restock(seal)"},
        "change": {"on": "age(A, 5)", "delay": 3},
        "swap": {"on": "at(6)", "do": "replace(A)"},
        "patch": {"on": "at(13)", "do": "repair(A)"},
    }
    return _study(tasks, {"seal": 0})


CORNERS = (
    supplied_job_queues_before_a_newer_job,
    supplied_job_queues_after_the_order_of_the_job_that_freed_its_items,
    items_land_before_a_stop_turns_into_a_failure,
    age_is_not_due_while_a_shipment_that_it_raised_waits,
    shipment_for_an_earlier_life_does_not_answer_age,
)
