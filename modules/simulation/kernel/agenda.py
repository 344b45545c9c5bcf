"""The agenda: what happens next.

Everything that can have an event pending owns a slot. A tournament tree over the slots holds integer keys, whose
lowest bits are the slot. So the least key is the next event, and an update is a few comparisons without branches.
The rest of a key is the bits of the event's time. But where events can tie, those of the present instant have a
negative key, made of their order under the rules.
"""

import math

from modules.simulation.kernel.access import Record, bits_of, job_at, keys, task_at, times, unit_at
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.layout import DELAYED, IN_WORK, NONE, TOLERANCE

_ROUNDING = 1e-14
_PRESENT = -(2**62)
_NO_NODE = 0  # the root is node 1


@inlined
def schedule(sim: Record, slot: int, time: float) -> None:
    """The slot's owner must already be in the state in which the event will find it."""
    times(sim)[slot] = time
    tree, node = keys(sim), sim.leaves + slot
    key = (bits_of(time) & ~sim.slot_mask) | slot
    if sim.has_ties and time <= sim.now:
        key = _PRESENT + (_order_in_instant(sim, slot) << sim.slot_bits) + slot
    tree[node] = key
    while node > 1:
        key = min(key, tree[node ^ 1])
        node >>= 1
        tree[node] = key


@routine
def reschedule(sim: Record, slot: int, time: float) -> None:
    """`schedule` off the hot path. An infinite time cancels."""
    if time < math.inf or times(sim)[slot] < math.inf:
        schedule(sim, slot, time)


@routine
def _order_in_instant(sim: Record, slot: int) -> int:
    """Calendars change, orders arrive, work ends, delays end, and then comes all else, in the order of the slots."""
    first_work = 1 + sim.tasks
    turns = sim.systems * sim.tasks
    if slot >= sim.first_job_slot:
        job = job_at(sim, slot - sim.first_job_slot)
        if task_at(sim, job.task).orders_for != NONE:
            return 1 + job.task
        turn = job.system * sim.tasks + job.task
        return first_work + turns + turn if job.state == DELAYED else first_work + turn
    if slot == sim.calendar_slot:
        return 0
    if slot < sim.units and unit_at(sim, slot).state == IN_WORK:
        return first_work + unit_at(sim, slot).system * sim.tasks + unit_at(sim, slot).task
    return first_work + 2 * turns


@routine
def clear(sim: Record) -> None:
    tree, pending, leaves = keys(sim), times(sim), sim.leaves
    for slot in range(leaves):
        pending[slot] = math.inf
        tree[slot] = tree[leaves + slot] = bits_of(math.inf)


@inlined
def upcoming(sim: Record) -> int:
    """The slot of an event at the next instant. Its time is infinite if nothing is pending."""
    return keys(sim)[1] & sim.slot_mask


@inlined
def end_of_instant(sim: Record, time: float) -> float:
    """The latest time that is the same as this one."""
    return time + min(time * TOLERANCE, max(sim.widest_tie, time * _ROUNDING))


@routine
def first_of_instant(sim: Record, slot: int) -> int:
    """Of the events that tie with the `upcoming` one, that which comes first. The clock may move to them."""
    tree = keys(sim)
    if tree[1] >= 0:
        latest = end_of_instant(sim, times(sim)[slot])
        if _runner_up(sim, slot) > bits_of(latest) | sim.slot_mask:
            return slot
        _begin_instant(sim, times(sim)[slot], latest)
        slot = upcoming(sim)
    return slot if slot < sim.first_job_slot or sim.open_jobs == 1 else _oldest_job(sim, slot)


@inlined
def _runner_up(sim: Record, slot: int) -> int:
    """The least key of all other slots."""
    tree, least, node = keys(sim), bits_of(math.inf), sim.leaves + slot
    while node > 1:
        least = min(least, tree[node ^ 1])
        node >>= 1
    return least


@inlined
def _begin_instant(sim: Record, time: float, latest: float) -> None:
    """All its events get one time, and the keys of the present."""
    sim.now = max(sim.now, time)
    bound = bits_of(latest) | sim.slot_mask
    leaf = _next_leaf(sim, 1, bound)
    while leaf != _NO_NODE:
        if times(sim)[leaf - sim.leaves] <= latest:
            reschedule(sim, leaf - sim.leaves, time)
        leaf = _next_leaf(sim, _to_the_right(leaf), bound)


@inlined
def _oldest_job(sim: Record, slot: int) -> int:
    """Jobs with the same order take their turn in the order in which they arose."""
    first, bound = sim.first_job_slot, keys(sim)[1] | sim.slot_mask
    leaf = _next_leaf(sim, _to_the_right(sim.leaves + slot), bound)
    while leaf != _NO_NODE:
        if job_at(sim, leaf - sim.leaves - first).serial < job_at(sim, slot - first).serial:
            slot = leaf - sim.leaves
        leaf = _next_leaf(sim, _to_the_right(leaf), bound)
    return slot


@inlined
def _next_leaf(sim: Record, node: int, bound: int) -> int:
    """The first leaf, below this node or to its right, whose key is at most `bound`."""
    while node != _NO_NODE:
        if keys(sim)[node] > bound:
            node = _to_the_right(node)
        elif node >= sim.leaves:
            break
        else:
            node *= 2
    return node


@inlined
def _to_the_right(node: int) -> int:
    """The largest subtree that begins just after this one."""
    while node & 1:
        node >>= 1
    return node + 1 if node else _NO_NODE
