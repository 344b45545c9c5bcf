"""What a schedule study found, with every plan already audited."""

from dataclasses import dataclass, field

from modules.scheduling.audit import Account, Bill
from modules.scheduling.scenarios import Scenario


@dataclass(frozen=True)
class Future:
    """The plan and the baseline in one scenario. The baseline is None if it cannot be followed."""

    scenario: Scenario
    plan: Account
    baseline: Account | None


@dataclass(frozen=True)
class WhatIf:
    """The best totals with a part replaced and kept now; None where that is impossible."""

    replace: float | None
    keep: float | None
    proven: bool = True


@dataclass(frozen=True)
class Answer:
    total: float
    bound: float
    gap: float
    is_optimal: bool
    now: Bill | None
    baseline_total: float | None
    baseline_visits: float | None
    what_if: dict[str, WhatIf]
    futures: list[Future] = field(default_factory=list)
    """Empty for the exact model, whose answer is a policy."""
    perfect_information_cost: float | None = None

    @property
    def replaced_now(self) -> tuple[str, ...]:
        return self.now.visit.replace if self.now else ()

    @property
    def cost_now(self) -> float:
        return self.now.total if self.now else 0.0

    @property
    def saving_amount(self) -> float | None:
        if self.baseline_total is None:
            return None
        saved = self.baseline_total - self.total
        return 0.0 if abs(saved) <= 1e-12 * abs(self.total) else saved

    @property
    def saving(self) -> float | None:
        if self.baseline_total is None or self.saving_amount is None:
            return None
        if self.baseline_total:
            return self.saving_amount / abs(self.baseline_total)
        return None if self.saving_amount else 0.0


@dataclass(frozen=True)
class Impossible:
    """No plan exists. For each part that cannot be served, a sentence that says why."""

    reasons: dict[str, str]
