"""These names live in `modules.problem.statement`. Programs that import them from here keep working."""

from modules.problem.statement import USUAL_PRECISION, Constraint, Objective, Problem, Variable

__all__ = ["USUAL_PRECISION", "Constraint", "Objective", "Problem", "Variable"]
