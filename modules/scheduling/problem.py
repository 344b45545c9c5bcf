"""A scheduling problem, with time counted in steps 0..T."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from modules.arrays import Floats, Ints
from modules.distributions import Distribution


@dataclass(frozen=True)
class Item:
    """Anything that can be taken out, and what must be out before it."""

    module: str | None = None
    removal_cost: float = 0.0
    after_all: tuple[str, ...] = ()
    after_any: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Layout:
    """How the system comes apart: its items, whose links have no cycle, and each module's removal cost."""

    items: Mapping[str, Item]
    modules: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Part:
    """An item that wears out."""

    name: str
    prices: Floats
    """For steps 0..T, not discounted."""
    lives: tuple[int, ...]
    """Steps left in the fitted specimen, then its successors' lives. The last, a new part's, repeats for ever."""
    min_end_life: int = 0
    end_value: float = 0.0
    law: Distribution | None = None
    """A random life, in the user's unit. `lives` then holds means or a scenario, and 0 first if it has failed."""
    age: float = 0.0
    """Of a random part, in the user's unit."""

    def with_life_left(self, steps: int) -> "Part":
        return replace(self, lives=(steps, *self.lives[1:]))

    def life_of(self, specimen: int) -> int:
        return self.lives[min(specimen, len(self.lives) - 1)]


@dataclass(frozen=True, eq=False)
class Problem:
    parts: Sequence[Part]
    visit_costs: Floats
    """For steps 0..T, not discounted. Infinity closes a step."""
    layout: Layout
    time_step: float = 1.0
    discount_rate: float = 0.0
    kept: frozenset[int] = frozenset()
    """Parts that may not be replaced at step 0."""

    @property
    def horizon(self) -> int:
        return len(self.visit_costs) - 1

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(part.name for part in self.parts)

    @cached_property
    def discount(self) -> Floats:
        """What a unit of money at each step is worth now. It never reaches 0, so that closed steps stay closed."""
        elapsed = np.arange(self.horizon + 1) * self.time_step
        return np.maximum(np.exp(-elapsed * np.log1p(self.discount_rate)), 1e-300)

    @cached_property
    def discounted_visits(self) -> Floats:
        return self.visit_costs * self.discount

    @cached_property
    def has_closed_period(self) -> bool:
        """Between now and the horizon, where a failure would force a visit."""
        return bool(np.isinf(self.visit_costs[1:-1]).any())

    @cached_property
    def open_steps(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.visit_costs))

    def discounted_prices(self) -> Floats:
        """Parts by steps; infinite where the part cannot be replaced."""
        prices = np.array([part.prices for part in self.parts]).reshape(-1, self.horizon + 1) * self.discount
        prices[:, np.isinf(self.visit_costs)] = np.inf
        prices[list(self.kept), 0] = np.inf
        return prices

    def credit_per_step(self, part: Part) -> float:
        """What each step of life left at the horizon is worth now."""
        return part.end_value * self.discount[-1] / part.lives[-1]

    def deciding(self, replaced: Collection[int] = (), kept: Collection[int] = ()) -> "Problem":
        """The same problem with these choices made at step 0. To force a part is to make it due."""
        parts = [part.with_life_left(0) if i in replaced else part for i, part in enumerate(self.parts)]
        return replace(self, parts=parts, kept=self.kept | frozenset(kept))


@dataclass(frozen=True)
class Visit:
    """What is done at one step, by name. `remove` holds the items taken out for access only."""

    step: int
    replace: tuple[str, ...]
    remove: tuple[str, ...]
    modules: tuple[str, ...]
