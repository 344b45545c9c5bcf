"""Gaussian processes, for responses that no polynomial follows."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from modules.arrays import Floats
from modules.regression.surface import Basis, Coding, bumps

_SHARPNESS = (0.0, 0.25, 1.0, 4.0)
_NUGGETS = (1e-8, 1e-6, 1e-4, 1e-2, 1.0)
_SHARPEST = 32.0


@dataclass(frozen=True, eq=False)
class Process:
    """A rational quadratic process about the response's mean."""

    basis: Basis
    nuggets: Floats
    """Each row's noise variance, over the process's own."""

    name = "Gaussian process"

    @cached_property
    def _hat(self) -> Floats:
        count, scaled = len(self.nuggets), self.basis.centres * self.basis.sharpness
        inverse = np.linalg.inv(bumps(scaled, scaled) + np.diag(self.nuggets))
        return np.eye(count) - self.nuggets[:, None] * (inverse - inverse.mean(axis=1, keepdims=True))

    @property
    def leverage(self) -> Floats:
        return np.diag(self._hat)

    @property
    def size(self) -> float:
        return float(self.leverage.sum())

    def smooth(self, columns: Floats) -> Floats:
        return self._hat @ columns

    def solve(self, columns: Floats) -> Floats:
        from sklearn.gaussian_process import GaussianProcessRegressor
        from sklearn.gaussian_process.kernels import RationalQuadratic

        means = columns.mean(axis=0)
        process = GaussianProcessRegressor(RationalQuadratic(math.sqrt(0.5), 1.0), alpha=self.nuggets, optimizer=None)
        return np.vstack([means, process.fit(self.basis.centres * self.basis.sharpness, columns - means).alpha_])


def likeliest_process(codings: tuple[Coding, ...], rows: Floats, response: Floats, noise: Floats) -> Process:
    """The process whose sharpness in each input, and whose nugget, make the response most likely.

    A coarse search, one setting at a time, costs a small part of a gradient search and predicts as well.
    """
    from scipy.linalg.lapack import dpotrf, dtrtrs

    constant = np.zeros((1, len(codings)), np.int64)
    coded, centred = Basis(codings, constant).coded(rows), response - response.mean()
    shares = 0.1 + (noise**2 / np.mean(noise**2) if noise.any() else np.ones(len(rows)))

    def unlikelihood(setting: Floats) -> float:
        scaled = coded * setting[:-1]
        factor, failed = dpotrf(bumps(scaled, scaled) + np.diag(setting[-1] * shares), lower=True, overwrite_a=True)
        if failed:
            return math.inf
        whitened = dtrtrs(factor, centred, lower=True)[0]
        return len(rows) / 2 * math.log(whitened @ whitened + 1e-300) + np.log(np.diag(factor)).sum()

    best = np.array([*[1.0 if len(codings) < 4 else 0.25] * len(codings), 1e-2])
    least = unlikelihood(best)
    for step in (None, 2.0, 2.0, 1.4):
        for position, now in enumerate(best):
            nugget = position == len(codings)
            if step is None:
                values = list(_NUGGETS if nugget else _SHARPNESS)
            elif nugget:
                values = [max(now / step**3, _NUGGETS[0]), now * step**3]
            else:
                values = [now / step, min(now * step, _SHARPEST)]
            for value in set(values) - {now}:
                trial = np.where(np.arange(len(best)) == position, value, best)
                if (score := unlikelihood(trial)) < least:
                    best, least = trial, score
    return Process(Basis(codings, constant, coded, best[:-1]), best[-1] * shares)
