"""How large a model would be, known before it is built."""

from modules.errors import Refusal
from modules.scheduling.problem import Part, Problem

MOST_PROGRAM_ENTRIES = 2_000_000  # keeps HiGHS well within 2 GB
MOST_SCENARIO_CELLS = 20_000_000
MOST_SCENARIO_PARTS = 200_000


def has_windows(part: Part) -> bool:
    """Whether covering windows describe the part in the integer program. Otherwise it needs a path."""
    return len(part.lives) == 2 and part.lives[0] <= part.lives[1] and not part.end_value


def program_entries(problem: Problem) -> int:
    """About how large the integer program's matrix is, counting a short row or a column as several entries."""
    steps = problem.horizon + 1
    links = sum(6 + 2 * len(item.after_all) + len(item.after_any) for item in problem.layout.items.values())
    spans = sum(
        min(part.lives[1], steps) if has_windows(part) else 8 * sum(min(life, steps) for life in part.lives[1:])
        for part in problem.parts
    )
    return steps * (4 * links + spans)


def check_program(problem: Problem) -> None:
    if (entries := program_entries(problem)) > MOST_PROGRAM_ENTRIES:
        size = f"{entries:,} entries, and the limit is {MOST_PROGRAM_ENTRIES:,}"
        raise Refusal(f'the integer program would have {size}; use "auto" or a longer time_step', "solver.algorithm")


def check_scenarios(problem: Problem, scenarios: int, key: str) -> None:
    parts, steps = len(problem.parts), problem.horizon + 1
    most = min(MOST_SCENARIO_CELLS // (parts * steps), MOST_SCENARIO_PARTS // parts)
    if scenarios > most:
        size = f"{parts:,} parts and {problem.horizon:,} steps"
        raise Refusal(f"with {size}, at most {most:,} scenarios fit in memory, got {scenarios:,}", key)
