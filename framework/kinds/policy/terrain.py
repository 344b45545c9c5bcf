"""The metamodel as the charts and equations read it: by rows of the free variables."""

import numpy as np

from framework.kinds.policy.answer import Answer
from framework.kinds.policy.mapping import output_for
from modules.arrays import Floats
from modules.expressions import Node
from modules.metamodel import Band
from modules.problem.space import Space

_STEPS = 37


class Terrain:
    def __init__(self, answer: Answer) -> None:
        self.space, self.row = answer.landscape.space, answer.landscape.row
        self._answer, self._criteria, self._predictor = answer, answer.landscape.criteria, answer.predictor

    def band(self, text: str, formula: Node, rows: Floats) -> Band:
        (band,) = self._predictor.bands([output_for(text, formula)], self.space.point(rows), len(rows))
        return band

    def scores(self, rows: Floats) -> tuple[Floats, Floats]:
        """The first objective's loss relative to the answer, and each constraint's excess.

        An answer that passes a constraint on the variables by rounding is forgiven that much.
        """
        rows, count = np.vstack([self.row, rows]), len(self._answer.problem.objectives)
        values = self._predictor.values(self.space.point(rows))
        scores = self._criteria(rows, self._predictor.metamodel.rates(values, len(rows)))
        forgiven = np.maximum(scores[0, count:], 0.0) * (not self._answer.is_infeasible)
        with np.errstate(all="ignore"):
            loss = (scores[1:, 0] - scores[0, 0]) / self._criteria.size(scores[0, 0])
        return loss, scores[1:, count:] - forgiven

    def doubt(self, rows: Floats) -> Floats:
        """The half-width of the first objective's band, relative to it."""
        objective = self._answer.objective
        band = self.band(objective.text, objective.formula, rows)
        with np.errstate(all="ignore"):
            return np.asarray(np.nan_to_num((band.high - band.low) / 2 / objective.size_of(band.value)))

    def view_within(self, change: float) -> Space:
        """The box that reaches as far as one variable alone changes the objective by this share."""
        ends = []
        for column in range(len(self.space)):
            rows = self.line(column, _STEPS)
            is_close = np.flatnonzero(~(np.abs(self.scores(rows)[0]) > change))
            ends.append(rows[[max(is_close[0] - 1, 0), min(is_close[-1] + 1, len(rows) - 1)], column])
        return self.space.within(*np.array(ends).T)

    def line(self, column: int, steps: int) -> Floats:
        """Rows through the answer along one variable: `steps` on its own scale, and as many evenly."""
        box, unit = self.space, np.linspace(0, 1, steps)[:, None] * np.ones(len(self.space))
        values = box.rounded(np.vstack([self.row, box.from_unit(unit), box.from_unit(unit, linear=True)]))[:, column]
        return np.where(np.arange(len(box)) == column, np.unique(values)[:, None], self.row)
