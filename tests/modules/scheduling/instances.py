"""Invented problems, drawn at random, for the tests and the benchmark."""

from dataclasses import replace

import numpy as np

from modules.distributions import Uniform, Weibull
from modules.scheduling.problem import Item, Layout, Part, Problem
from modules.scheduling.scenarios import mean_steps


def engine(seed, parts, steps, lives=(8, 45), visit_cost=300, in_shop=False):
    """Used parts with constant prices, tied together only by the visits."""
    rng = np.random.default_rng(seed)
    built = [_used_part(rng, f"part_{i}", steps, lives) for i in range(parts)]
    return Problem(built, _visit_costs(visit_cost, steps, in_shop), Layout({part.name: Item() for part in built}))


def modular_engine(seed, steps=50, sizes=(1, 8, 10, 2, 10, 10, 2), visit_cost=300):
    """Modules whose items each come out after one of a few of those before them."""
    rng = np.random.default_rng(seed)
    items, modules, parts = {}, {}, []
    for m, size in enumerate(sizes):
        modules[f"m{m}"] = float(rng.choice([10, 10, 10, 40, 60]))
        for k in range(size):
            before = rng.choice(np.arange(max(0, k - 3), k), min(k, rng.integers(1, 3)), replace=False)
            cost = float(rng.choice([0, 5, 5, 10, 10, 15, 20, 40, 55]))
            items[f"m{m}_{k}"] = Item(f"m{m}", cost, after_any=tuple(f"m{m}_{j}" for j in before))
            if rng.random() < 0.97:
                parts.append(_used_part(rng, f"m{m}_{k}", steps, (15, 49)))
    return Problem(parts, _visit_costs(visit_cost, steps, True), Layout(items, modules))


def small(seed, most_parts=3, most_steps=8):
    """A small problem with a random mix of every feature of fixed lives."""
    rng = np.random.default_rng(seed)
    steps, count = int(rng.integers(1, most_steps + 1)), int(rng.integers(1, most_parts + 1))
    varying, closed, linked, specimens, ends = rng.random(5) < (0.3, 0.3, 0.5, 0.25, 0.5)
    visit_costs = rng.integers(0, 60, steps + 1 if rng.random() < 0.3 else 1) * np.ones(steps + 1)
    visit_costs[closed & (rng.random(steps + 1) < 0.25)] = np.inf
    if rng.random() < 0.5:
        visit_costs[0] = 0
    parts = []
    for i in range(count):
        life = int(rng.integers(1, most_steps // 2 + 4))
        lives = (int(rng.integers(0, life + 1)), life)
        if specimens:
            lives = (int(rng.integers(0, life + 4)), *rng.integers(1, 7, rng.integers(0, 3)).tolist(), life)
        prices = rng.integers(0, 40, steps + 1 if varying else 1) * np.ones(steps + 1)
        min_end_life = int(rng.integers(0, life + 1)) if ends and rng.random() < 0.5 else 0
        end_value = float(rng.integers(1, 70)) if ends and rng.random() < 0.5 else 0.0
        parts.append(Part(f"p{i}", prices, lives, min_end_life, end_value))
    layout = tangle(rng, [part.name for part in parts]) if linked else Layout({part.name: Item() for part in parts})
    return Problem(parts, visit_costs, layout, float(rng.choice([1, 0.5])), float(rng.choice([0, 0, 0.08])))


def tangle(rng, names, covers=2):
    """These items and some covers, linked at random without a cycle."""
    order = rng.permutation([*names, *(f"cover{k}" for k in range(covers))]).tolist()
    items = {
        name: Item(
            [None, "front", "rear"][rng.integers(3)],
            float(rng.choice([0, 3, 10, 25])),
            tuple(other for other in order[:k] if rng.random() < 0.2),
            tuple(other for other in order[:k] if rng.random() < 0.5),
        )
        for k, name in enumerate(order)
    }
    return Layout(items, {"front": float(rng.integers(0, 30)), "rear": float(rng.integers(0, 10))})


def _used_part(rng, name, steps, lives):
    life = int(rng.integers(lives[0], lives[1] + 1))
    return Part(name, np.full(steps + 1, float(rng.integers(20, 201))), (int(rng.integers(0, life + 1)), life))


def _visit_costs(cost, steps, in_shop):
    return np.array([0 if in_shop else cost] + [cost] * steps, dtype=float)


def with_random_lives(seed):
    """A small problem in which some parts fail at random."""
    problem, rng = small(seed, most_steps=6), np.random.default_rng([seed, 1])
    parts = []
    for i, part in enumerate(problem.parts):
        part = replace(part, lives=(min(part.lives[0], part.lives[-1]), part.lives[-1]))
        if i == 0 or rng.random() < 0.4:
            law = [Weibull(rng.uniform(1, 5), rng.uniform(0.7, 4)), Uniform(1.2, 4.1)][int(rng.random() < 0.3)]
            part = random_part(part.name, part.prices, law, rng.choice([0, 0.7, 2]), problem.time_step)
            part = part.with_life_left(0) if rng.random() < 0.15 else part
        parts.append(part)
    return replace(problem, parts=parts)


def random_part(name, prices, law, age=0.0, time_step=1.0):
    lives = (mean_steps(law, float(age), time_step), mean_steps(law, 0.0, time_step))
    return Part(name, prices, lives, law=law, age=float(age))


def thesis_system(steps=60):
    """Andréasson (2004), section 7.3."""
    fixed = [(9, 30.0), (13, 125.0), (17, 119.0)]
    parts = [Part(f"part_{life}", np.full(steps + 1, cost), (life, life)) for life, cost in fixed]
    parts.append(random_part("blade", np.full(steps + 1, 80.0), Weibull(12.4, 2)))
    return Problem(parts, np.full(steps + 1, 100.0), Layout({part.name: Item() for part in parts}))
