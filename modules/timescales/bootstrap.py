"""How far an optimized cost flatters itself, and how far it and the limits could move with other records."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from modules.arrays import Floats
from modules.timescales.methods import Method
from modules.timescales.policies import Costs, Line, price
from modules.timescales.sample import Units

_WORTH_PROCESSES = 3.0  # CPU seconds; starting the processes takes about one
_BATCH_SECONDS = 0.5


@dataclass(frozen=True)
class Resamples:
    """One method refitted to each resample, a row for each."""

    on_original: Floats
    """The refitted policy's cost rate on the original sample."""
    on_resample: Floats
    limits: Floats
    """The policy's limits. For a line, its limit on the combined age follows those on the axes."""

    def corrected_cost_rate(self, cost_rate: float) -> float:
        return cost_rate + float(np.mean(self.on_original - self.on_resample))

    def cost_rate_interval(self, cost_rate: float, confidence: float) -> Floats:
        """For the true cost of the policy that was chosen."""
        return cost_rate * np.quantile(self.on_original / self.on_resample, _tails(confidence))

    def limit_intervals(self, confidence: float) -> Floats:
        """[low, high] for each limit, as order statistics, because limits may be infinite."""
        return np.quantile(self.limits, _tails(confidence), axis=0, method="inverted_cdf").T


def bootstrap(
    units: Units,
    methods: Sequence[Method],
    costs: Costs,
    resamples: int,
    seed: int,
    workers: int = 1,
    advance: Callable[[int], None] = lambda resamples: None,
) -> dict[Method, Resamples]:
    """Refit every method to each resample. Each resample has its own random stream, so workers change no number."""
    from joblib import Parallel, delayed

    batches = []
    for number in range(min(resamples, 2)):  # the first pays for imports; the second shows how long the job is
        start = time.process_time()
        batches.append(_refit(units, methods, costs, seed, range(number, number + 1)))
        seconds = max(time.process_time() - start, 1e-4)
        advance(1)
    rest, size = range(2, resamples), max(1, round(_BATCH_SECONDS / seconds))
    jobs = (delayed(_refit)(units, methods, costs, seed, rest[at : at + size]) for at in range(0, len(rest), size))
    for batch in Parallel(workers if seconds * len(rest) > _WORTH_PROCESSES else 1, return_as="generator")(jobs):
        batches.append(batch)
        advance(len(batch[0]))
    tables = (np.concatenate(parts) for parts in zip(*batches, strict=True))
    return {
        method: Resamples(table[:, 0], table[:, 1], table[:, 2:]) for method, table in zip(methods, tables, strict=True)
    }


def _refit(units: Units, methods: Sequence[Method], costs: Costs, seed: int, numbers: range) -> list[Floats]:
    """For each method, a row for each resample: its two cost rates, then its limits."""
    original = units.weighted()
    rows: list[list[Floats]] = [[] for _ in methods]
    for number in numbers:
        sample = units.resampled(np.random.default_rng([number, seed])).weighted()
        for method, table in zip(methods, rows, strict=True):
            policy = method.fit(sample, costs)[0]
            rates = [price(policy, priced_on, costs).cost_rate for priced_on in (original, sample)]
            table.append(np.concatenate((rates, policy.limits, [policy.limit] if isinstance(policy, Line) else [])))
    return [np.array(table) for table in rows]


def _tails(confidence: float) -> list[float]:
    return [(1 - confidence) / 2, (1 + confidence) / 2]
