"""Distributions of counts: adding independent ones, and reading intervals and stock levels from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from modules.arrays import Floats

_NOISE = 1e-15  # what a transform leaves where the probability is 0
_REACHED = 1e-10  # a cumulative probability this near a level has reached it


@dataclass(frozen=True, eq=False)
class Count:
    """The probabilities of 0, 1, 2 and so on, and the mean for each cause. A simulated count has its precision too."""

    probabilities: Floats
    by_cause: Floats
    standard_error: float | None = None
    variance_ratio: float | None = None

    @property
    def mean(self) -> float:
        return float(self.probabilities @ np.arange(len(self.probabilities)))

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.probabilities @ (np.arange(len(self.probabilities)) - self.mean) ** 2))

    def quantile(self, level: float) -> int:
        """The smallest count whose cumulative probability reaches `level`."""
        slack = min(_REACHED, level / 1000, (1 - level) / 1000)
        return min(int(np.searchsorted(np.cumsum(self.probabilities), level - slack)), len(self.probabilities) - 1)

    def interval(self, level: float) -> tuple[int, int]:
        return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)

    def at_most(self, stock: int) -> float:
        return min(float(self.probabilities[: stock + 1].sum()), 1.0)

    def excess(self, stock: int) -> float:
        """E[max(count - stock, 0)]."""
        beyond = self.probabilities[stock:]
        return float(beyond @ np.arange(len(beyond)))

    def plus(self, units: int) -> "Count":
        return Count(np.append(np.zeros(units), self.probabilities), self.by_cause)


@dataclass(frozen=True, eq=False)
class Forecast:
    """Removals in each period and in all; with a turnaround, the units in the shop at the end of each period."""

    periods: list[Count]
    total: Count
    in_shop: list[Count]

    def stock(self, service_level: float) -> int:
        """The fewest spares, shelf and shop together, that meet the level at the end of every period."""
        return max(count.quantile(service_level) for count in self.in_shop)

    def service(self, stock: int) -> float:
        return min(count.at_most(stock) for count in self.in_shop)

    def shortage(self, stock: int) -> float:
        return max(count.excess(stock) for count in self.in_shop)


def add_counts(counts: Sequence[Count]) -> Count:
    """The sum of independent counts."""
    rows = np.zeros((len(counts), max(len(count.probabilities) for count in counts)))
    for row, count in zip(rows, counts, strict=True):
        row[: len(count.probabilities)] = count.probabilities
    return Count(convolve_rows(rows), np.sum([count.by_cause for count in counts], axis=0))


def convolve_rows(rows: Floats) -> Floats:
    """The distribution of the sum of independent counts, one a row, by convolving them in pairs."""
    from scipy.fft import irfft, next_fast_len, rfft

    while True:
        rows = np.where(rows > _NOISE, rows, 0.0)
        rows = rows[:, : np.flatnonzero(rows.any(axis=0))[-1] + 1]
        if len(rows) == 1:
            return rows[0] / rows[0].sum()
        if len(rows) % 2:
            rows = np.vstack([rows, np.eye(1, rows.shape[1])])
        length = 2 * rows.shape[1] - 1
        padded = next_fast_len(length, real=True)
        spectra = rfft(rows, padded)
        rows = irfft(spectra[::2] * spectra[1::2], padded)[:, :length]
