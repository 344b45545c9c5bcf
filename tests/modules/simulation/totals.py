"""Running a small policy study, and reading its rates as totals that can be worked out on paper."""

import framework

NEVER = 1000  # a life beyond every horizon here


def exponential(mean):
    return {"dist": "exponential", "mean": mean}


def weibull(scale, shape):
    return {"dist": "weibull", "scale": scale, "shape": shape}


class Run:
    """Totals over the horizon, averaged over the histories. A component may be given as just its life."""

    def __init__(self, horizon, components, tasks, system=None, resources=None, runs=2, **simulation):
        tables = {
            name: given if isinstance(given, dict) and "life" in given else {"life": given}
            for name, given in components.items()
        }
        study = {
            "kind": "policy",
            "components": tables,
            "tasks": tasks,
            "system": {"up": system} if isinstance(system, str) else system or {},
            "resources": resources or {},
            "simulation": {"horizon": horizon, "runs": runs, **simulation},
        }
        self.result = result = framework.run(study, workers=1)

        def totals(table, key):
            return {name: round(entry[key]["value"] * horizon, 7) for name, entry in result[table].items()}

        self.starts, self.costs, self.dropped = (totals("tasks", key) for key in ("rate", "cost_rate", "dropped_rate"))
        self.failures, self.out = (totals("components", key) for key in ("failure_rate", "unavailability"))
        measures = {name: entry["value"] for name, entry in result["measures"].items()}
        self.cost = round(measures["cost_rate"] * horizon, 7)
        self.system_failures = round(measures["failure_rate"] * horizon, 7)
        self.downtime = round((1 - measures["availability"]) * horizon, 7)


def look(time, formula):
    """A task whose cost is the value of a formula at a time."""
    return {"on": f"at({time})", "cost": formula, "also": True}
