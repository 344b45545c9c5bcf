"""From records to the life that a forecast uses: which periods to keep, then which estimate to make of them."""

from dataclasses import dataclass

from modules.distributions import Distribution
from modules.errors import Refusal
from modules.estimation.fitting import NoMaximum
from modules.estimation.kaplan_meier import kaplan_meier
from modules.forecast.actuarial import Rules, rate_table
from modules.forecast.change import Change, find_change
from modules.forecast.families import Family, choose_family, fit_usage, inspection_likelihood, inspection_removal
from modules.forecast.history import IN_USE, History
from modules.forecast.life import USAGE, Life, Steps


@dataclass(frozen=True)
class Method:
    """`estimate` is auto, weibull, exponential, empirical or actuarial. `rules` exist if there is a maximum time."""

    estimate: str
    significance: float
    drop_old_periods: bool
    rules: Rules | None


@dataclass(frozen=True)
class Parametric:
    """A fit of a family. `usage` is None if no unit was removed in use."""

    family: Family
    usage: Distribution | None
    log_likelihood: float


@dataclass(frozen=True)
class Estimate:
    """The life, and the records that it rests on."""

    life: Life
    history: History
    parametric: Parametric | None = None


def search_for_change(history: History, method: Method) -> Change | None:
    """None unless the records hold two periods or more."""
    if not history.last_period:
        return None
    return find_change(history, choose_family(history, method.estimate, method.significance), method.significance)


def estimate_life(history: History, method: Method, change: Change | None) -> Estimate:
    if change and method.drop_old_periods:
        history = history.during(change.first_period, history.last_period)
    if method.estimate == "empirical":
        return Estimate(empirical_life(history), history)
    if method.estimate == "actuarial":
        return Estimate(_actuarial_life(history, method), history)
    family = choose_family(history, method.estimate, method.significance)
    try:
        usage, height = fit_usage(history, family.usage)
    except NoMaximum as failure:
        advice = 'fix the shape with estimate = "exponential", or use "empirical"'
        message = f"the records give no finite {family.usage} estimate of usage ({failure.message}); {advice}"
        raise Refusal(message, "life.estimate") from None
    removal = inspection_removal(history, family.common_inspection)
    life = Life({USAGE: usage}, history.inspection_ages, removal, history.max_time)
    height += inspection_likelihood(history, family.common_inspection)
    return Estimate(life, history, Parametric(family, usage, height))


def empirical_life(history: History) -> Life:
    """George's estimator (II.2), which with running units and late entry is the product-limit one."""
    curve = kaplan_meier(history.time, history.ending == IN_USE, history.entry)
    usage = Steps(curve.times, curve.failures / curve.at_risk)
    return Life({USAGE: usage}, history.inspection_ages, inspection_removal(history), history.max_time)


def _actuarial_life(history: History, method: Method) -> Life:
    assert method.rules is not None and history.max_time is not None
    table = rate_table(history, history.max_time, method.rules)
    if not table.has_life:
        raise Refusal(
            f"no interval has an exposure of {method.rules.min_exposure:g}; the largest is {table.exposure.max():.4g}. "
            "Lower it, or choose another life.estimate",
            "actuarial.min_exposure",
        )
    return table.life(history)
