"""Families of invented policy studies whose measures are known exactly. None of this uses the product.

Each takes a random generator, and gives the tables of a study with a function from its variables to its measures.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass(frozen=True)
class Plant:
    tables: dict
    measures: Callable
    """From arrays of the variables, by name, to `cost_rate`, `unavailability` and `failure_rate`."""
    limited: str = "failure_rate"
    """The measure that a limit would be put on."""
    added_cost: str = ""
    """What the objective adds to `cost_rate`: a formula that is valid in Python too."""
    steps: tuple = ()
    """The values of the first variable at which the measures jump."""


def between(rng, low, high):
    """Uniform on a logarithmic scale, to three digits."""
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def weibull(scale, shape):
    return {"dist": "weibull", "scale": scale, "shape": shape}


def exponential(mean):
    return {"dist": "exponential", "mean": mean}


def around(rng, value):
    return {"low": between(rng, value / 40, value / 15), "high": between(rng, 1.5 * value, 5 * value)}


def average(function, length):
    """Of a function of time, from 0 to each length."""
    times = np.asarray(length, float)[..., None] * (_NODES + 1) / 2
    return function(times) @ _WEIGHTS / 2


@dataclass(frozen=True)
class Part:
    """A Weibull life under age replacement, by the renewal-reward theorem."""

    scale: float
    shape: float
    failure_cost: float
    planned_cost: float
    repair_time: float
    planned_time: float

    @classmethod
    def drawn(cls, rng, scale):
        planned_cost, planned_time = between(rng, 100, 2000), between(rng, scale / 3000, scale / 500)
        failure_cost = round(planned_cost * between(rng, 3, 20))
        return cls(scale, between(rng, 1.8, 3.5), failure_cost, planned_cost, 4 * planned_time, planned_time)

    def tasks(self, name, age):
        fix = {"on": f"failure({name})", "cost": self.failure_cost, "takes": exponential(self.repair_time)}
        plan = {"on": f"age({name}, {age})", "cost": self.planned_cost, "takes": self.planned_time}
        return {f"fix_{name}": fix, f"plan_{name}": plan}

    def rates(self, age):
        """Cost, the share of time down, and failures."""
        hazard = (np.asarray(age, float) / self.scale) ** self.shape
        failed = -np.expm1(-hazard)
        up = self.scale * special.gamma(1 + 1 / self.shape) * special.gammainc(1 / self.shape, hazard)
        down = failed * self.repair_time + (1 - failed) * self.planned_time
        cost = failed * self.failure_cost + (1 - failed) * self.planned_cost
        return cost / (up + down), down / (up + down), failed / (up + down)


def series(rng, count):
    """Independent parts in series, each with an age limit of its own."""
    base = between(rng, 300, 3e5)
    parts = [Part.drawn(rng, between(rng, base, 4 * base)) for _ in range(count)]
    tables = {"variables": {}, "components": {}, "tasks": {}}
    for at, part in enumerate(parts):
        tables["variables"][f"T{at}"] = around(rng, part.scale)
        tables["components"][f"u{at}"] = {"life": weibull(part.scale, part.shape)}
        tables["tasks"] |= part.tasks(f"u{at}", f"T{at}")

    def measures(**ages):
        costs, downs, failures = np.stack([part.rates(ages[f"T{at}"]) for at, part in enumerate(parts)], axis=1)
        up = (1 - downs).prod(axis=0)
        failure_rate = (failures / (1 - downs)).sum(axis=0) * up
        return {"cost_rate": costs.sum(axis=0), "unavailability": 1 - up, "failure_rate": failure_rate}

    return Plant(tables, measures)


def redundant(rng):
    """Like units, of which one may be out, each serviced by its own age. They start in step."""
    count, part = int(rng.integers(2, 4)), Part.drawn(rng, between(rng, 3000, 1e5))
    tables = {
        "variables": {"T": around(rng, part.scale)},
        "components": {"unit": {"life": weibull(part.scale, part.shape), "count": count}},
        "system": {"up": f"up(unit) >= {count - 1}"},
        "tasks": part.tasks("unit", "T"),
    }

    def measures(T):
        cost, down, failures = part.rates(T)
        return {
            "cost_rate": count * cost,
            "unavailability": stats.binom.sf(1, count, down),
            "failure_rate": count * failures * stats.binom.pmf(1, count - 1, down),
        }

    return Plant(tables, measures)


def slow_beside_fast(rng):
    """A part under age replacement, in series with one that outlives it many thousand times."""
    fast = Part.drawn(rng, between(rng, 100, 1000))
    scale = between(rng, 1e4 * fast.scale, 3e5 * fast.scale)
    price = between(rng, 10 * fast.failure_cost, 300 * fast.failure_cost)
    slow = Part(scale, between(rng, 1.5, 3), price, 0.0, 20 * fast.repair_time, 0.0)
    tables = {
        "variables": {"T": around(rng, fast.scale)},
        "components": {"fast": {"life": weibull(fast.scale, fast.shape)}, "slow": {"life": weibull(scale, slow.shape)}},
        "tasks": fast.tasks("fast", "T") | {"fix_slow": slow.tasks("slow", "T")["fix_slow"]},
    }

    def measures(T):
        (cost, down, failures), (slow_cost, slow_down, slow_failures) = fast.rates(T), slow.rates(np.inf)
        return {
            "cost_rate": cost + slow_cost,
            "unavailability": 1 - (1 - down) * (1 - slow_down),
            "failure_rate": failures * (1 - slow_down) + slow_failures * (1 - down),
        }

    return Plant(tables, measures)


def proof_test(rng):
    """Redundant channels and a common cause, whose failures lie hidden until the next test."""
    count, life = int(rng.integers(2, 4)), between(rng, 1e5, 1e7)
    common, test_cost = between(rng, 100 * life, 3000 * life), between(rng, 100, 2000)
    mend = "replace(channel, common, where=failed(each))"
    tables = {
        "variables": {"T": {"low": 200, "high": 50_000}},
        "components": {"channel": {"life": exponential(life), "count": count}, "common": {"life": exponential(common)}},
        "system": {"up": "channel and common"},
        "tasks": {"test": {"on": "every(T)", "do": mend if rng.random() < 0.5 else "renew()", "cost": test_cost}},
    }

    def lost(time):
        channels = (-np.expm1(-time / life)) ** count
        return channels + (1 - channels) * -np.expm1(-time / common)

    def measures(T):
        return {"cost_rate": test_cost / T, "unavailability": average(lost, T), "failure_rate": lost(T) / T}

    return Plant(tables, measures, str(rng.choice(["unavailability", "failure_rate"])))


def _birth_and_death(fleet, needed, crews, life, repair_time):
    """The share of time down, system failures and repairs, of a Markov chain in the number of failed machines."""
    given = np.broadcast_arrays(fleet, crews, repair_time)
    fleet, crews, repair_time = (np.asarray(x, float)[..., None] for x in given)
    down = np.arange(fleet.max() + 1)
    ratios = np.maximum(fleet - down[:-1], 0) / life * repair_time / np.minimum(down[1:], crews)
    shares = np.concatenate([np.ones_like(fleet), np.cumprod(ratios, axis=-1)], axis=-1)
    shares /= shares.sum(axis=-1, keepdims=True)
    working = fleet - down
    failures = (shares * (working == needed)).sum(axis=-1) * needed / life
    return (shares * (working < needed)).sum(axis=-1), failures, (shares * working).sum(axis=-1) / life


def _machines(fleet, needed, crews, life, price):
    fix = {"on": "failure(machine)", "needs": "crew", "takes": exponential("repair_time"), "cost": price}
    return {
        "resources": {"crew": crews},
        "components": {"machine": {"life": exponential(life), "count": fleet}},
        "system": {"up": f"up(machine) >= {needed}"},
        "tasks": {"fix": fix},
    }


def quick_repair(rng):
    """A redundant group with one crew, whose speed is paid for. It fails as seldom as 1e-9 an hour."""
    needed, life, price = int(rng.integers(1, 3)), between(rng, 5000, 50_000), between(rng, 200, 2000)
    tables = _machines(needed + 2, needed, 1, life, price) | {"variables": {"repair_time": {"low": 2, "high": 200}}}

    def measures(repair_time):
        down, failures, repairs = _birth_and_death(needed + 2, needed, 1, life, repair_time)
        return {"cost_rate": price * repairs, "unavailability": down, "failure_rate": failures}

    return Plant(tables, measures, added_cost=f"{between(rng, 1, 10)} / repair_time")


def fleet(rng):
    """How many spare machines, how many crews, and how quick a repair."""
    needed, life, price = int(rng.integers(3, 9)), between(rng, 300, 1000), between(rng, 100, 1000)
    tables = _machines("machines", needed, "crews", life, price)
    tables["system"]["downtime_cost"] = downtime_cost = between(rng, 300, 1000)
    tables["variables"] = {
        "repair_time": {"low": 5, "high": 120},
        "machines": {"low": needed, "high": needed + 6, "integer": True},
        "crews": {"low": 1, "high": 4, "integer": True},
    }

    def measures(repair_time, machines, crews):
        down, failures, repairs = _birth_and_death(machines, needed, crews, life, repair_time)
        return {"cost_rate": price * repairs + downtime_cost * down, "unavailability": down, "failure_rate": failures}

    added = f"{between(rng, 20, 50)} * machines + crews * ({between(rng, 10, 30)} + 1500 / repair_time)"
    return Plant(tables, measures, "unavailability", added)


def overhauls(rng):
    """Minimal repair, and overhaul at a fixed interval until a horizon, so that the cost has steps."""
    scale, shape = between(rng, 500, 20_000), between(rng, 2, 3.5)
    overhaul_cost = between(rng, 500, 5000)
    repair_cost, horizon = between(rng, overhaul_cost, 5 * overhaul_cost), between(rng, 2 * scale, 6 * scale)
    tables = {
        "variables": {"T": {"low": round(scale / 10), "high": round(2 * scale)}},
        "components": {"unit": {"life": weibull(scale, shape)}},
        "tasks": {
            "patch": {"on": "failure(unit)", "do": "repair(it)", "cost": repair_cost},
            "overhaul": {"on": "every(T)", "do": "replace(unit)", "cost": overhaul_cost},
        },
        "simulation": {"horizon": horizon},
    }

    def measures(T):
        done = np.ceil(horizon / T * (1 - 1e-9)) - 1  # nothing at the horizon itself counts
        failures = (done * (T / scale) ** shape + ((horizon - done * T) / scale) ** shape) / horizon
        cost = repair_cost * failures + overhaul_cost * done / horizon
        return {"cost_rate": cost, "unavailability": 0 * cost, "failure_rate": failures}

    return Plant(tables, measures, steps=tuple(horizon / np.arange(1, 100)))


def dispatch(rng):
    """An engine control that flies with a hidden fault until the next inspection, and is lost at a second one."""
    base, fault, backup = between(rng, 1e-7, 5e-6), between(rng, 2e-5, 1e-4), between(rng, 1e-5, 6e-5)
    loss_cost, fault_cost, inspection_cost = between(rng, 2000, 1e4), between(rng, 300, 1000), between(rng, 50, 300)
    tables = {
        "variables": {"T": {"low": 100, "high": 10_000}},
        "components": {
            "core": {"life": exponential(1 / base)},
            "channel": {"life": exponential(1 / fault)},
            "backup": {"life": exponential(1 / backup), "aging_rate": "failed(channel)"},
        },
        "system": {"up": "core and (channel or backup)"},
        "tasks": {
            "loss": {"on": "system_failure", "do": "renew()", "takes": 50, "cost": loss_cost},
            "look": {"on": "every(T)", "do": "renew()", "cost": f"{inspection_cost} + {fault_cost} * failed(channel)"},
        },
    }

    def faulty(time):
        return fault * time * special.exprel((backup - fault) * time) * np.exp(-(base + backup) * time)

    def flying(time):
        return np.exp(-(base + fault) * time) + faulty(time)

    def measures(T):
        lost = 1 - flying(T)
        cycle = T * average(flying, T) + 50 * lost
        cost = loss_cost * lost + inspection_cost * flying(T) + fault_cost * faulty(T)
        return {"cost_rate": cost / cycle, "unavailability": 50 * lost / cycle, "failure_rate": lost / cycle}

    return Plant(tables, measures)
