"""Answers by trying everything, written from the time convention alone."""

import itertools
import math
from functools import cache


def subsets(things):
    things = list(things)
    return [chosen for size in range(len(things) + 1) for chosen in itertools.combinations(things, size)]


def dismantling_costs(layout):
    """The cost of every set of items that can be out together."""
    costs = {}
    for out in map(frozenset, subsets(layout.items)):
        items = [layout.items[name] for name in out]
        if all(out >= set(item.after_all) and (not item.after_any or out & set(item.after_any)) for item in items):
            modules = {item.module for item in items} - {None}
            costs[out] = sum(item.removal_cost for item in items) + sum(layout.modules[name] for name in modules)
    return costs


def visit_pricer(problem):
    costs = dismantling_costs(problem.layout)

    @cache
    def price(step, chosen):
        if not chosen:
            return 0.0
        names = {problem.parts[i].name for i in chosen}
        access = min(cost for out, cost in costs.items() if out >= names)
        amount = problem.visit_costs[step] + access + sum(problem.parts[i].prices[step] for i in chosen)
        return float(amount) * worth(problem, step)

    return price


def worth(problem, step):
    return (1 + problem.discount_rate) ** (-step * problem.time_step)


def first_decisions(problem):
    """The least total after each set of parts replaced at step 0, with the lives that the parts list."""
    price, horizon, parts = visit_pricer(problem), problem.horizon, problem.parts

    def after(step, state, chosen):
        state = list(state)
        for i in chosen:
            specimen = min(state[i][0] + 1, len(parts[i].lives) - 1)
            state[i] = (specimen, step + parts[i].lives[specimen])
        if step < horizon:
            lasts = all(expiry > step for _, expiry in state)
            return price(step, chosen) + best(step + 1, tuple(state)) if lasts else math.inf
        left = [expiry - horizon for _, expiry in state]
        if any(steps < part.min_end_life for steps, part in zip(left, parts, strict=True)):
            return math.inf
        credit = sum(part.end_value * steps / part.lives[-1] for steps, part in zip(left, parts, strict=True))
        return price(step, chosen) - credit * worth(problem, step)

    @cache
    def best(step, state):
        return min(after(step, state, chosen) for chosen in choices)

    choices = subsets(range(len(parts)))
    return {chosen: after(0, [(0, part.lives[0]) for part in parts], chosen) for chosen in choices}


def expected_cost(problem, options):
    """The least expected total, if `options(step, clocks, due)` lists the sets that may be replaced.

    A clock is a fixed part's steps left, or a random part's age in steps, or -1 once it has failed.
    """
    price, horizon, parts, unit = visit_pricer(problem), problem.horizon, problem.parts, problem.time_step

    @cache
    def next_clocks(i, clock):
        if parts[i].law is None:
            return [(clock - 1, 1.0)]
        before, after = (float(parts[i].law.survival(age * unit)) for age in (clock, clock + 1))
        lasts = after / before if before else 0.0
        return [(new, chance) for new, chance in ((clock + 1, lasts), (-1, 1 - lasts)) if chance > 0]

    def after(step, clocks, chosen):
        clocks = [(0 if part.law else part.lives[-1]) if i in chosen else clocks[i] for i, part in enumerate(parts)]
        if step == horizon:
            credit = sum(part.end_value * clock / part.lives[-1] for part, clock in zip(parts, clocks, strict=True))
            return price(step, chosen) - credit * worth(problem, step)
        futures = itertools.product(*(next_clocks(i, clock) for i, clock in enumerate(clocks)))
        return price(step, chosen) + sum(
            math.prod(chance for _, chance in future) * best(step + 1, tuple(clock for clock, _ in future))
            for future in futures
        )

    @cache
    def best(step, clocks):
        due = {
            i
            for i, (part, clock) in enumerate(zip(parts, clocks, strict=True))
            if (clock < 0 and step < horizon if part.law else clock < (1 if step < horizon else part.min_end_life))
        }
        return min(after(step, clocks, tuple(sorted(chosen))) for chosen in options(step, clocks, due))

    ages = [math.ceil(part.age / unit - 1e-9) if part.lives[0] else -1 for part in parts]
    return best(0, tuple(age if part.law else part.lives[0] for part, age in zip(parts, ages, strict=True)))


def any_choice(step, clocks, due):
    return [due | set(extra) for extra in subsets(set(range(len(clocks))) - due)]


def only_due(step, clocks, due):
    return [due]
