"""Invented policy studies whose measures are known exactly, for the tests and the benchmark of intervals."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad
from scipy.linalg import null_space

from framework.context import Context
from framework.kinds.policy.model import build_model
from framework.kinds.policy.schema import PolicyStudy
from framework.kinds.policy.solution import solve
from framework.kinds.policy.values import result_values


@dataclass(frozen=True)
class Known:
    study: dict
    truth: dict
    """The exact value of some measures. The first is the objective."""

    def solved(self, seed, **simulation):
        study = {"kind": "policy", **self.study, "seed": seed}
        study["simulation"] = {**study.get("simulation", {}), **simulation}
        context = Context(seed=seed)
        return result_values(solve(build_model(PolicyStudy.model_validate(study), context), context))


def weibull(scale, shape):
    return {"dist": "weibull", "scale": scale, "shape": shape}


def exponential(mean):
    return {"dist": "exponential", "mean": mean}


def age_replacement():
    """The renewal-reward theorem."""
    failed, cycle = 1 - math.exp(-0.25), quad(lambda t: math.exp(-((t / 1000) ** 2)), 0, 500)[0]
    study = {
        "components": {"unit": {"life": weibull(1000, 2)}},
        "tasks": {"mend": {"on": "failure(unit)", "cost": 5}, "swap": {"on": "age(unit, 500)", "cost": 1}},
        "simulation": {"precision": 0.02, "control_variates": False, "antithetic": False},
    }
    return Known(study, {"cost_rate": (1 + 4 * failed) / cycle, "failure_rate": failed / cycle})


def short_mission():
    """A two-state Markov chain, averaged from its start."""
    failure, repair, horizon = 0.1, 0.5, 12
    rate = failure + repair
    availability = repair / rate + failure / rate**2 * (1 - math.exp(-rate * horizon)) / horizon
    study = {
        "components": {"unit": {"life": exponential(1 / failure)}},
        "tasks": {"mend": {"on": "failure(unit)", "takes": exponential(1 / repair)}},
        "simulation": {"horizon": horizon, "precision": 0.02},
    }
    truth = {"availability": availability, "failure_rate": failure * availability}
    return Known(study, truth | {"reliability": math.exp(-failure * horizon)})


def parallel(count, scale, repair_time, precision):
    """Independent units that wear, so the system never starts afresh."""
    cycle = scale * math.gamma(1 + 1 / 1.5) + repair_time
    down = repair_time / cycle
    study = {
        "components": {"unit": {"count": count, "life": weibull(scale, 1.5)}},
        "system": {"up": "unit"},
        "tasks": {"mend": {"on": "failure(unit)", "takes": exponential(repair_time)}},
        "optimize": {"minimize": "failure_rate"},
        "simulation": {"precision": precision},
    }
    return Known(study, {"failure_rate": count / cycle * down ** (count - 1), "availability": 1 - down**count})


def block_replacement():
    """The renewal function of a gamma life of shape 2."""
    failures = 0.01 * 70 / 2 - (1 - math.exp(-2 * 0.01 * 70)) / 4
    study = {
        "components": {"unit": {"life": {"dist": "gamma", "shape": 2, "rate": 0.01}}},
        "tasks": {
            "mend": {"on": "failure(unit)", "cost": 1000},
            "swap": {"on": "every(70)", "do": "renew()", "cost": 100},
        },
        "simulation": {"precision": 0.01, "antithetic": True},
    }
    return Known(study, {"cost_rate": (100 + 1000 * failures) / 70, "failure_rate": failures / 70})


def shared_crew(count=4, needed=2, life=20_000, repair_time=3):
    """A birth and death chain in the number of failed units, with one crew."""
    generator = np.diag([(count - down) / life for down in range(count)], 1) + np.diag([1 / repair_time] * count, -1)
    generator -= np.diag(generator.sum(axis=1))
    shares = np.cumprod([1, *(generator[n, n + 1] / generator[n + 1, n] for n in range(count))])
    shares /= shares.sum()
    assert np.allclose(np.abs(null_space(generator.T)[:, 0]) / np.abs(null_space(generator.T)).sum(), shares)
    study = {
        "resources": {"crew": 1},
        "components": {"unit": {"count": count, "life": exponential(life)}},
        "system": {"up": f"up(unit) >= {needed}"},
        "tasks": {"mend": {"on": "failure(unit)", "needs": "crew", "takes": exponential(repair_time)}},
        "optimize": {"minimize": "failure_rate"},
        "simulation": {"precision": 0.05},
    }
    edge = count - needed
    return Known(study, {"failure_rate": shares[edge] * needed / life, "availability": shares[: edge + 1].sum()})


def hidden_triple():
    """Three wearing units that nobody looks at between renewals: the system fails if all three do."""

    def lost(t):
        return (-math.expm1(-((t / 5000) ** 2))) ** 3

    study = {
        "components": {"unit": {"count": 3, "life": weibull(5000, 2)}},
        "system": {"up": "unit"},
        "tasks": {"renewal": {"on": "every(200)", "do": "renew()"}},
        "optimize": {"minimize": "failure_rate"},
        "simulation": {"precision": 0.05},
    }
    return Known(study, {"failure_rate": lost(200) / 200, "availability": 1 - quad(lost, 0, 200, epsabs=0)[0] / 200})


MODELS = {
    "long run, plain": age_replacement(),
    "finite horizon": short_mission(),
    "no regeneration": parallel(2, 100, 10, 0.02),
    "antithetic pairs and control variates": block_replacement(),
    "rare, no regeneration": parallel(3, 10_000, 2, 0.05),
    "rare, shared crew": shared_crew(),
    "rare, hidden failures": hidden_triple(),
}
