"""Small policy studies, and age replacement in closed form."""

import numpy as np
from scipy.special import gamma, gammainc


def pump(**changes):
    """Age replacement of a Weibull life. A table given here replaces the study's own."""
    return {
        "kind": "policy",
        "parameters": {"scale": 1000, "shape": 2.5, "failure_cost": 5000, "planned_cost": 1000},
        "variables": {"T": {"low": 100, "high": 2000, "current": 900}},
        "components": {"pump": {"life": {"dist": "weibull", "scale": "scale", "shape": "shape"}}},
        "tasks": {
            "corrective": {"on": "failure(pump)", "cost": "failure_cost"},
            "preventive": {"on": "age(pump, T)", "cost": "planned_cost"},
        },
        **changes,
    }


def formula(minimize, variables=None, parameters=None, subject_to=(), **rest):
    optimize = {"minimize": minimize, "subject_to": list(subject_to)}
    return {
        "kind": "policy",
        "parameters": parameters or {},
        "variables": variables or {},
        "optimize": optimize,
        **rest,
    }


def cost_rate(age, scale=1000, shape=2.5, failure_cost=5000, planned_cost=1000):
    level = (age / scale) ** shape
    cycle = scale * gamma(1 + 1 / shape) * gammainc(1 / shape, level)
    return (planned_cost - (failure_cost - planned_cost) * np.expm1(-level)) / cycle


def exact_regrets(chosen, low, high, **cases):
    """For arrays of parameters: the best age within the bounds, and the regret of the chosen one."""
    ages = np.geomspace(low, high, 1500)
    costs = cost_rate(ages[:, None], **{name: np.asarray(values) for name, values in cases.items()})
    kept = cost_rate(chosen, **{name: np.asarray(values) for name, values in cases.items()})
    return ages[costs.argmin(axis=0)], kept / costs.min(axis=0) - 1
