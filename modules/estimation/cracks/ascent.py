"""Maximizing a smooth function of a few strongly correlated coordinates, within bounds."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from modules.arrays import Bools, Floats

Objective = Callable[[Floats], tuple[float, Floats]]  # a value and its gradient


@dataclass(frozen=True)
class Ascent:
    """Searches along the columns of `axes`, which are scaled so that the function curves alike along each."""

    axes: Floats
    bounds: Floats

    @classmethod
    def near(cls, objective: Objective, point: Floats, free: Bools, bounds: Floats) -> "Ascent":
        """Axes in the `free` coordinates, from the curvature at `point`."""
        units, nudge = np.eye(len(point))[free], 1e-4
        slope = objective(point)[1]
        curvature = np.array([slope - objective(point + nudge * unit)[1] for unit in units]) / nudge
        curvature = curvature.reshape(units.shape)[:, free]
        bends, directions = np.linalg.eigh((curvature + curvature.T) / 2)
        return cls(units.T @ directions / np.sqrt(np.maximum(abs(bends), 1.0)), bounds)

    def climb(self, objective: Objective, start: Floats) -> tuple[Floats, float]:
        """The best point found from `start`, and the value there."""
        from scipy.optimize import LinearConstraint, minimize

        moving = self.axes.any(axis=1)
        low, high = np.where(moving, self.bounds.T, start)
        start = np.clip(start, low, high)
        best = start, -np.inf

        def loss(move: Floats) -> tuple[float, Floats]:
            nonlocal best
            point = np.clip(start + self.axes @ move, low, high)
            value, gradient = objective(point)
            if value > best[1]:
                best = point, value
            return -max(value, -1e100), -gradient @ self.axes

        origin = np.zeros(self.axes.shape[1])
        if not moving.any():
            loss(origin)
            return best
        inside = LinearConstraint(self.axes[moving], (low - start)[moving], (high - start)[moving])
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            minimize(loss, origin, jac=True, method="SLSQP", constraints=inside, options={"ftol": 1e-6, "maxiter": 60})
        return best
