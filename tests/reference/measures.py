"""The numbers of result.json, each as a ratio of two totals."""


def ratios(study, history, totals):
    """(numerator, denominator) in one stretch of a history, by the path in result.json."""
    time, system_time = totals["time"], totals["system time"]
    found = {
        ("measures", "cost_rate"): (totals["cost"], time),
        ("measures", "availability"): (totals["up"], system_time),
        ("measures", "output"): (totals["output"], system_time),
        ("measures", "failure_rate"): (totals["failures"], time),
        ("measures", "mtbf"): (totals["up"], totals["failures"]),
        ("system", "downtime_cost_rate"): (totals["cost", "system downtime"], time),
        ("system", "lost_output_cost_rate"): (totals["cost", "lost output"], time),
    }
    if "horizon" in study.get("simulation", {}):
        survivors = sum(not system.has_failed for system in history.systems)
        found["measures", "reliability"] = survivors, len(history.systems)
    for name in history.tasks:
        found["tasks", name, "rate"] = totals["count", name], time
        found["tasks", name, "cost_rate"] = totals["cost", name], time
        found["tasks", name, "dropped_rate"] = totals["dropped", name], time
        found["tasks", name, "wait"] = totals["wait", name], totals["count", name]
    for name in [unit.name for unit in history.systems[0].units]:
        found["components", name, "failure_rate"] = totals["count", name], time
        found["components", name, "cost_rate"] = totals["cost", name], time
        found["components", name, "unavailability"] = totals["down", name], totals["unit time", name]
    for name in history.stocks:
        found["stocks", name, "stock"] = totals["shelf", name], time
        found["stocks", name, "backorders"] = totals["owed", name], time
        found["stocks", name, "fill_rate"] = totals["filled", name], totals["asked", name]
        found["stocks", name, "rate"] = totals["count", name], time
        found["stocks", name, "cost_rate"] = totals["cost", name], time
    for name in study.get("resources", {}):
        found["resources", name, "busy"] = totals["busy", name], time
    for name in study.get("averages", {}):
        found["averages", name] = totals["average", name], system_time
    return found


def values(study, history, totals):
    """The same, divided out. A ratio of nothing is None."""
    return {path: above / below if below else None for path, (above, below) in ratios(study, history, totals).items()}
