"""These names live in `modules.problem.space`. Programs that import them from here keep working."""

from modules.problem.space import SLACK, Space, distinct, ranged

__all__ = ["SLACK", "Space", "distinct", "ranged"]
