"""Stocks and calendars that cannot do what the study seems to mean by them."""

import math

from framework.context import Context
from modules.errors import Refusal
from modules.expressions import calls_in, names_in
from modules.simulation.program import Program
from modules.simulation.review import Review


def check_supplies(review: Review, program: Program, context: Context) -> None:
    """`program` is that of some policy within the variables' ranges."""
    rules = review.rules
    used = {name for task in rules.tasks for name, _ in task.uses}
    restocked = {name for task in rules.tasks for name, _ in task.restocks}
    for stock in rules.stocks:
        if stock.name not in used:
            context.warn(
                f'No task takes items from stocks.{stock.name}. Give the task that does uses = "{stock.name}".'
            )
        elif stock.reorder_at is None and stock.name not in restocked and rules.horizon is None:
            message = "neither orders nor is restocked, so it runs out for good and has no long run"
            raise Refusal(
                f"{message}; add restock({stock.name}) to a task, or set simulation.horizon", f"stocks.{stock.name}"
            )
    read = names_in(*calls_in(*rules.formulas()))
    for calendar in rules.calendars:
        if calendar.name not in read:
            context.warn(f"Nothing reads calendars.{calendar.name}. Name it in a resource's size, or a task's during.")
    for task, waits in zip(rules.tasks, program.task_waits, strict=True):
        if math.isinf(waits.shift):
            context.warn(
                f"tasks.{task.name} can never start: there is no time at which its during holds and every resource "
                "that it needs is large enough."
            )
