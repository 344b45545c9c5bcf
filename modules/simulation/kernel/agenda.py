"""The agenda: what happens next.

Everything that can have an event pending owns a slot. A tournament tree over the slots holds integer keys: the bits
of the event's time, the lowest of which give way to its order and its slot. So the least key is the next event, the
order within an instant is built in, and an update is a few comparisons without branches.
"""

import math

from modules.simulation.kernel.access import Record, bits_of, job_at, keys, times
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.layout import TOLERANCE

_ROUNDING = 1e-14


@inlined
def delay_order(sim: Record, task: int) -> int:
    """Work ends first, with its task's number as order; then delays end; then all else, in the order of the slots."""
    return sim.tasks + task


@inlined
def last_order(sim: Record) -> int:
    return 2 * sim.tasks


@inlined
def schedule(sim: Record, slot: int, time: float, order: int) -> None:
    times(sim)[slot] = time
    tree, node = keys(sim), sim.leaves + slot
    key = (bits_of(time) & sim.time_mask) | (order << sim.slot_bits) | slot
    tree[node] = key
    while node > 1:
        key = min(key, tree[node ^ 1])
        node >>= 1
        tree[node] = key


@routine
def reschedule(sim: Record, slot: int, time: float, order: int) -> None:
    """`schedule` off the hot path. An infinite time cancels."""
    if time < math.inf or times(sim)[slot] < math.inf:
        schedule(sim, slot, time, order)


@routine
def clear(sim: Record) -> None:
    tree, pending, leaves = keys(sim), times(sim), sim.leaves
    for slot in range(leaves):
        pending[slot] = math.inf
        tree[slot] = tree[leaves + slot] = bits_of(math.inf)


@routine
def move(sim: Record, slot: int, time: float) -> None:
    """Give an event another time and the same order."""
    reschedule(sim, slot, time, (keys(sim)[sim.leaves + slot] & ~sim.time_mask) >> sim.slot_bits)


@inlined
def upcoming(sim: Record) -> int:
    """The slot of the next event. Its time is infinite if nothing is pending."""
    slot = keys(sim)[1] & sim.slot_mask
    return _after_ties(sim, slot) if sim.has_ties else slot


@routine
def _after_ties(sim: Record, slot: int) -> int:
    tree, pending = keys(sim), times(sim)
    time, runner_up, node = pending[slot], bits_of(math.inf), sim.leaves + slot
    while node > 1:
        runner_up = min(runner_up, tree[node ^ 1])
        node >>= 1
    latest = time + min(time * TOLERANCE, max(sim.widest_tie, time * _ROUNDING))
    if runner_up >= bits_of(math.inf) or pending[runner_up & sim.slot_mask] > latest:
        return slot
    if time > sim.now:  # a new instant: all its events get one time, so that their orders decide
        for other in range(sim.leaves):
            if pending[other] <= latest and pending[other] != time:
                move(sim, other, time)
        slot = tree[1] & sim.slot_mask
    first = slot - sim.first_job_slot
    if first >= 0:  # jobs of one task take their turn in the order in which they arose
        turn = tree[1] >> sim.slot_bits
        for job in range(sim.jobs):
            same_turn = tree[sim.leaves + sim.first_job_slot + job] >> sim.slot_bits == turn
            if same_turn and job_at(sim, job).serial < job_at(sim, first).serial:
                first = job
    return sim.first_job_slot + first
