"""Stocks: requests for items, served first come, first served, and the orders that they call for.

A stock that owes items has none on its shelf.
"""

from modules.simulation.kernel.access import Record, job_at, request_at, stock_at, task_at, use_at
from modules.simulation.kernel.accounts import book, book_time
from modules.simulation.kernel.formulas import count_of
from modules.simulation.kernel.lines import join, supplied
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.layout import (
    ASKED,
    NONE,
    NOT_ON_SHELF,
    ORDERED,
    ORDERS,
    OWED_TIME,
    SHELF_TIME,
    SHORTAGES,
    STOCKS,
    SUPPLIED,
)


@inlined
def request_of(sim: Record, job: int, task: Record, use: int) -> int:
    return job * sim.requests_per_job + use - task.first_use


@inlined
def book_stock(sim: Record, stock: Record) -> None:
    """To be called before it changes."""
    book_time(sim, stock.tally + SHELF_TIME, stock.since, float(stock.shelf))
    book_time(sim, stock.tally + OWED_TIME, stock.since, float(stock.owed))
    stock.since = sim.now


@routine
def ask_for_items(sim: Record, index: int) -> None:
    """Every amount is read before any item leaves a shelf."""
    job = job_at(sim, index)
    task = task_at(sim, job.task)
    for use in range(task.first_use, task.last_use):
        request_at(sim, request_of(sim, index, task, use)).owed = count_of(sim, use_at(sim, use).amount)
    for use in range(task.first_use, task.last_use):
        number = request_of(sim, index, task, use)
        request_at(sim, number).held = 0
        if request_at(sim, number).owed:
            _ask(sim, stock_at(sim, use_at(sim, use).source), number)
            job.lacking += int(request_at(sim, number).owed > 0)


@inlined
def _ask(sim: Record, stock: Record, number: int) -> None:
    request = request_at(sim, number)
    book_stock(sim, stock)
    book(sim, stock.tally + ASKED, float(request.owed))
    sim.changes |= STOCKS
    stock.owed += request.owed
    _hand_over(stock, request)
    if request.owed:
        book(sim, stock.tally + NOT_ON_SHELF, float(request.owed))
        book(sim, stock.tally + SHORTAGES, 1.0)
        _link(sim, stock, stock.tail, number)
        _link(sim, stock, number, NONE)
    position = stock.shelf + stock.on_order - stock.owed
    if stock.order_task != NONE and position <= stock.reorder_at:
        stock.to_order = stock.level - position
        stock.on_order += stock.to_order
        book(sim, stock.tally + ORDERS, 1.0)
        book(sim, stock.tally + ORDERED, float(stock.to_order))


@inlined
def _hand_over(stock: Record, request: Record) -> None:
    items = min(stock.shelf, request.owed)
    stock.shelf -= items
    stock.owed -= items
    request.owed -= items
    request.held += items


@routine
def add_items(sim: Record, stock: Record, items: int) -> None:
    """They go to the jobs that are owed them, and the rest to the shelf."""
    book_stock(sim, stock)
    sim.changes |= STOCKS
    stock.shelf += items
    while stock.shelf and stock.head != NONE:
        request, index = request_at(sim, stock.head), stock.head // sim.requests_per_job
        _hand_over(stock, request)
        if request.owed:
            break
        _link(sim, stock, NONE, request.next)
        job = job_at(sim, index)
        job.lacking -= 1
        if job.lacking == 0:
            job.state, sim.released = SUPPLIED, 1
            join(sim, index, supplied(sim))


@routine
def give_back_items(sim: Record, index: int) -> None:
    """The job is dropped. What it is still owed is cancelled, and orders stand."""
    task = task_at(sim, job_at(sim, index).task)
    for use in range(task.first_use, task.last_use):
        stock, request = stock_at(sim, use_at(sim, use).source), request_at(sim, request_of(sim, index, task, use))
        if request.owed:
            book_stock(sim, stock)
            stock.owed -= request.owed
            _link(sim, stock, request.previous, request.next)
        add_items(sim, stock, request.held)


@routine
def read_restocks(sim: Record, index: int, task: Record) -> None:
    for use in range(task.last_use, task.last_restock):
        request_at(sim, request_of(sim, index, task, use)).held = count_of(sim, use_at(sim, use).amount)


@routine
def deliver(sim: Record, index: int, task: Record) -> None:
    """The job has ended: an order, or one that restocks."""
    if task.orders_for != NONE:
        stock, items = stock_at(sim, task.orders_for), request_at(sim, index * sim.requests_per_job).held
        stock.on_order -= items
        add_items(sim, stock, items)
    for use in range(task.last_use, task.last_restock):
        items = request_at(sim, request_of(sim, index, task, use)).held
        add_items(sim, stock_at(sim, use_at(sim, use).source), items)


@inlined
def _link(sim: Record, stock: Record, first: int, second: int) -> None:
    """Make two requests neighbours among those that are owed items. NONE is the end of them."""
    if first == NONE:
        stock.head = second
    else:
        request_at(sim, first).next = second
    if second == NONE:
        stock.tail = first
    else:
        request_at(sim, second).previous = first
