"""Problems that defeat simple searches. Each optimum comes from brute force on the true rates."""

from dataclasses import dataclass, field

import numpy as np

from tests.modules.optimization.synthetic import age_policy, periodic_to_horizon, problem_of, true_value

COST = "5 * failures + planned"
AGES = np.geomspace(20, 20_000, 40_001)


@dataclass
class Hard:
    problem: object
    truth: object
    grid: dict
    """Points among which the optimum lies."""
    options: dict = field(default_factory=dict)

    def loss(self, point):
        """By what fraction the point's true objective is worse than the best."""
        values = self.problem.values(self.grid, self.truth(**self.grid))
        sign = -1 if self.problem.objectives[0].maximize else 1
        scores = sign * true_value(self.problem, self.truth, self.grid)
        for constraint in self.problem.constraints:
            scores = np.where(constraint.excess(values) <= 0, scores, np.inf)
        return (sign * true_value(self.problem, self.truth, point) - scores.min()) / abs(scores.min())

    def excess(self, point):
        values = self.problem.values(point, self.truth(**point))
        return max((one.excess(values) / one.scale(values) for one in self.problem.constraints), default=0.0)


def mesh(**axes):
    return dict(zip(axes, np.meshgrid(*axes.values()), strict=True))


def one_age(low, high, cost=COST, **more):
    return Hard(problem_of({"T": (low, high)}, cost, **more), age_policy, {"T": AGES[(low <= AGES) & (high >= AGES)]})


def sawtooth(horizon, low=50, high=5000, **more):
    grid = {"T": np.concatenate([horizon / np.arange(1, 200), AGES])}
    grid["T"] = grid["T"][(grid["T"] >= low) & (grid["T"] <= high)]
    return Hard(problem_of({"T": (low, high)}, COST, **more), lambda T: periodic_to_horizon(T, horizon), grid)


def fleet(count, low, high):
    """Independent parts, each with an age of its own."""
    scales = np.geomspace(400, 2500, count)

    def truth(**ages):
        parts = [age_policy(age, scale, 2.5) for age, scale in zip(ages.values(), scales, strict=True)]
        return {f"{name}{at}": rate for at, part in enumerate(parts) for name, rate in part.items()}

    unit = age_policy(AGES, 1000.0, 2.5)
    best = AGES[np.argmin(5 * unit["failures"] + unit["planned"])] / 1000
    cost = " + ".join(f"5 * failures{at} + planned{at}" for at in range(count))
    grid = {f"T{at}": np.array([best * scale]) for at, scale in enumerate(scales)}
    return Hard(problem_of(dict.fromkeys(grid, (low, high)), cost), truth, grid)


def services(N, T):
    """N - 1 services that each leave the part wearing faster, then replacement."""
    return {
        "failures": (T / 1000) ** 2.5 * (1.25**N - 1) / 0.25 / (N * T),
        "serviced": (N - 1) / (N * T),
        "planned": 1 / (N * T),
    }


def two_parts(A, B):
    first, second = age_policy(A), age_policy(B, 2500.0, 3.0)
    return {"failures": first["failures"] + second["failures"], "planned": first["planned"] + second["planned"]}


def two_valleys(A, B):
    """A broad shallow valley, and a narrow deeper one that no line through the first reaches."""
    broad = np.log(A / 100) ** 2 + np.log(B / 100) ** 2
    narrow = np.log(A / 1500) ** 2 + np.log(B / 1200) ** 2
    return {"failures": 2 - 0.5 * np.exp(-broad / 2) - 0.53 * np.exp(-narrow / 0.5)}


def step_and_slope(T, A):
    first, second = periodic_to_horizon(T, 3000.0), age_policy(A)
    return {name: first[name] + second[name] for name in first}


def stepped_age_policy(T):
    rates = age_policy(T)
    return {**rates, "planned": rates["planned"] * (1 + 0.03 * (np.ceil(4000 / T) - 4000 / T))}


def trench(A, B):
    """A broad valley, beside a narrow and deeper one that only a line through its bottom is likely to cross."""
    broad = np.log(A / 100) ** 2 + np.log(B / 100) ** 2
    narrow = np.log(A / 1500) ** 2 / 0.08 + np.log(B / 100) ** 2 / 0.01
    return {"failures": 2 - 0.5 * np.exp(-broad / 2) - 0.6 * np.exp(-narrow)}


def nearly_flat(T):
    return {"failures": 1 + 0.0008 * np.log(T / 300) ** 2}


def spares(n, speed):
    """Each spare cuts the failures threefold, and so does doubling the speed of repair, but for a rhythm in n."""
    return {"failures": 3.0**-n * speed**-1.6 * (1 + 0.3 * np.cos(2.5 * n))}


def never_zero(T):
    return T <= 0


FINE = np.geomspace(100, 3000, 700)
HARD = {
    "plain": one_age(50, 4000),
    "wide": one_age(0.5, 400_000),
    "from_zero": Hard(problem_of({"T": (0, 400_000)}, COST), age_policy, {"T": AGES}, {"refuses": never_zero}),
    "shallow": one_age(1, 400_000, "2 * failures + planned"),
    "tiny": one_age(50, 4000, "1e-6 * (5 * failures + planned)"),
    "huge": one_age(50, 4000, "1e12 * (5 * failures + planned)"),
    "maximize": Hard(problem_of({"T": (50, 4000)}, maximize=f"1 / ({COST})"), age_policy, {"T": AGES}),
    "limit": one_age(50, 4000, subject_to=["failures <= 3e-4"]),
    "steep_limit": one_age(5, 400_000, subject_to=["failures <= 1e-4"]),
    "price_notch": one_age(10, 40_000, "5 * failures + (0.6 if abs(T - 900) < 3 else 1) * planned"),
    "price_dip": one_age(10, 40_000, "5 * failures + (1 - 0.4 * exp(-((T - 240) / 2) ** 2)) * planned"),
    "price_step": one_age(10, 40_000, "5 * failures + (1 if T <= 365 else 1.25) * planned"),
    "price_waves": one_age(50, 4000, "5 * failures + (1 + min(abs(T / 300 - 1), abs(T / 700 - 1), 0.2)) * planned"),
    "few_teeth": sawtooth(1600),
    "teeth": sawtooth(7000),
    "many_teeth": sawtooth(30_000, 5, 50_000),
    "teeth_under_a_limit": sawtooth(7000, subject_to=["failures <= 1.5e-4"]),
    "steps_beside_a_limit": Hard(
        problem_of({"T": (50, 4000)}, COST, subject_to=["failures <= 3e-4"]), stepped_age_policy, {"T": AGES}
    ),
    "integer": Hard(problem_of({"T": (1, 50_000, True)}, COST), age_policy, {"T": np.arange(1.0, 3000)}),
    "mixed": Hard(
        problem_of({"N": (1, 30, True), "T": (10, 20_000)}, "5 * failures + serviced + 8 * planned"),
        services,
        mesh(N=np.arange(1.0, 31), T=FINE),
    ),
    "shared_limit": Hard(
        problem_of({"A": (10, 50_000), "B": (10, 50_000)}, COST, subject_to=["failures <= 3.5e-4"]),
        two_parts,
        mesh(A=FINE, B=FINE),
    ),
    "ordered": Hard(
        problem_of({"A": (0, 5000), "B": (10, 5000)}, COST, subject_to=["B <= A"]), two_parts, mesh(A=FINE, B=FINE)
    ),
    "two_valleys": Hard(problem_of({"A": (10, 5000), "B": (10, 5000)}, "failures"), two_valleys, mesh(A=FINE, B=FINE)),
    "step_and_slope": Hard(
        problem_of({"T": (50, 5000), "A": (50, 5000)}, COST), step_and_slope, mesh(T=3000 / np.arange(1, 40), A=FINE)
    ),
    "trench": Hard(problem_of({"A": (10, 5000), "B": (10, 5000)}, "failures"), trench, mesh(A=FINE, B=FINE)),
    "nearly_flat": Hard(problem_of({"T": (1, 1e5)}, "failures"), nearly_flat, {"T": AGES}),
    "spares": Hard(
        problem_of({"n": (1, 9, True), "speed": (0.1, 100)}, "10 + n + speed", subject_to=["failures <= 1e-3"]),
        spares,
        mesh(n=np.arange(1.0, 10), speed=np.geomspace(0.1, 100, 20_000)),
    ),
    "three_wide": fleet(3, 1, 300_000),
    "six": fleet(6, 20, 10_000),
    "ten_wide": fleet(10, 1, 300_000),
}
