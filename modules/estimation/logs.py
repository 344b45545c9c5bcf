"""From a log of work orders to lives: merging the orders of one event, and cutting each asset's watch at the events.

Times are on the log's own clock, which is a calendar or a meter.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from modules.arrays import Bools, Floats, Ints

NONE = -1


@dataclass(frozen=True)
class Events:
    """Failures and preventive replacements, ordered by asset and time."""

    asset: Ints
    at: Floats
    restored: Floats
    """When the next life starts."""
    first_failure: Ints
    """The first of its orders that is a failure, or NONE."""
    of_order: Ints
    """For each order, the event that it belongs to."""
    first_order: Ints

    @property
    def failed(self) -> Bools:
        return self.first_failure != NONE


def merge_orders(asset: Ints, at: Floats, restored: Floats, failed: Bools, day: Floats, within: float) -> Events:
    """An order joins its asset's last event if its `day` is at most `within` later, or if the asset is still down.

    The orders come in any order. `restored` is NaN where it is not stated.
    """
    order = np.lexsort((at, asset))
    back = np.fmax(at, restored)[order]
    stated = np.where(np.isnan(restored), -np.inf, restored)[order]
    is_first = np.zeros(len(order), dtype=bool)
    last_asset, last_day, down_until = NONE, 0.0, 0.0
    columns = (asset[order].tolist(), at[order].tolist(), day[order].tolist(), stated.tolist())
    for place, (own, moment, own_day, until) in enumerate(zip(*columns, strict=True)):
        if own != last_asset or (own_day > last_day + within and moment >= down_until):
            is_first[place] = True
            last_asset, last_day, down_until = own, own_day, until
        elif until > down_until:
            down_until = until
    starts, event = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    resumed = back[starts]
    np.maximum.at(resumed, event, stated)
    first_failure = np.full(len(starts), NONE)
    failing, first = np.unique(event[failed[order]], return_index=True)
    first_failure[failing] = order[failed[order]][first]
    of_order = np.empty(len(order), dtype=np.int64)
    of_order[order] = event
    return Events(asset[order][starts], at[order][starts], resumed, first_failure, of_order, order[starts])


@dataclass(frozen=True)
class Spans:
    """What lies between one event of an asset and the next, ordered by asset and time."""

    asset: Ints
    start: Floats
    """When the life, or the gap, began. NaN for a first one whose beginning is unknown."""
    watched_from: Floats
    end: Floats
    opened_by: Ints
    closed_by: Ints
    """The events at its two ends, or NONE at an end of the watch."""
    failed: Bools

    def __getitem__(self, chosen: Bools | Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.asset)

    def histories(self) -> tuple[Ints, Floats, Floats]:
        """Where failures are repaired: each gap's history, and the total age at which it is entered and left.

        A history starts with the watch, or after a preventive replacement. Its ages are NaN if its start is unknown.
        """
        from pandas import Series

        is_first = (self.opened_by == NONE) | ~np.roll(self.failed, 1)
        history = np.cumsum(is_first) - 1
        lengths = Series(np.maximum(self.end - self.start, 0.0))
        left = lengths.groupby(history).cumsum(skipna=False).to_numpy()
        return history, np.where(is_first, self.watched_from - self.start, np.roll(left, 1)), left


def cut_watches(events: Events, begins: Floats, ends: Floats, origins: Floats) -> Spans:
    """Each asset is watched from `begins` to `ends`, and the life then in hand began at `origins`.

    An asset whose watch ends before it begins has no span. One that is still down at the end has a last span that
    starts after its end.
    """
    watched = np.flatnonzero(begins <= ends)
    asset = np.r_[watched, events.asset]
    order = np.argsort(asset, kind="stable")
    opened_by = np.r_[np.full(len(watched), NONE), np.arange(len(events.at))][order]
    closed_by = np.append(opened_by[1:], NONE)[: len(order)]
    is_closed = closed_by != NONE
    return Spans(
        asset[order],
        np.r_[origins[watched], events.restored][order],
        np.r_[begins[watched], events.restored][order],
        np.where(is_closed, np.append(events.at, np.nan)[closed_by], ends[asset[order]]),
        opened_by,
        closed_by,
        np.append(events.failed, False)[closed_by],
    )
