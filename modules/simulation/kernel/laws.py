"""The laws of `modules.distributions`, for one age at a time. Tests hold the two to each other."""

import math

from modules.simulation.kernel.access import Record, bits_of, float_of, law_before, powers
from modules.simulation.kernel.compound import (
    mixture_cumulative_hazard,
    mixture_hazard,
    wear_cumulative_hazard,
    wear_hazard,
)
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.special import (
    gamma_age,
    gamma_cumulative_hazard,
    log1p_exp,
    normal_cumulative_hazard,
    normal_hazard,
    normal_score,
)
from modules.simulation.layout import (
    COMPETING,
    DOOMED,
    EXPONENTIAL,
    FIXED,
    GAMMA,
    GOMPERTZ,
    IDB,
    LOGLOGISTIC,
    LOGNORMAL,
    MAX_GAMMA_SHAPE,
    MIXTURE,
    NONE,
    NORMAL,
    TIE_SHARE,
    TOLERANCE,
    UNIFORM,
    WEAR,
    WEIBULL,
    WEIBULL3,
)
from modules.simulation.powers import CENTRES, LOWEST_OCTAVE, OCTAVES, STEP_BITS, STEPS

_RECIPROCALS = 1 / CENTRES
_SCANNED_AGES = 4096  # where a hazard may have several humps. They then lie a few percent apart, or less


@routine
def derive(law: Record) -> None:
    """Work out the one constant that would otherwise be computed at every draw."""
    if law.family in (WEIBULL, WEIBULL3):
        law.derived = 1 / law.b
    elif law.family == GAMMA:
        law.derived = math.lgamma(law.b)
    elif law.family == NORMAL:
        law.derived = normal_cumulative_hazard(-law.a / law.b)
    elif law.family in (MIXTURE, WEAR, COMPETING):  # a typical age, from which every search starts
        law.derived = _solved_age(law, 1.0, 1.0)


@routine
def is_duration(law: Record) -> bool:
    """Whether parameters that came from formulas make a law. Unlike a life, a duration may have a scale of 0."""
    if law.family in (LOGNORMAL, NORMAL):
        return law.b > 0
    if law.family in (WEIBULL, GAMMA):
        return law.a >= 0 and law.b > 0 and (law.family == WEIBULL or law.b <= MAX_GAMMA_SHAPE)
    if law.family in (LOGLOGISTIC, GOMPERTZ, WEIBULL3):
        return law.a >= 0 and law.b > 0 and law.c >= 0
    if law.family == IDB:
        return law.a >= 0 and law.b >= 0 and law.c >= 0 and law.a + law.c > 0
    return law.a >= 0 and (law.family != UNIFORM or law.b >= law.a)


@routine
def tie_width(law: Record) -> float:
    """How far apart two times may be and still count as one instant, if this law's draws are to stay distinct."""
    typical = age_at(law, 1.0)
    return TIE_SHARE * typical if typical > 0 else math.inf


@routine
def cumulative_hazard_at(law: Record, age: float) -> float:
    """The cumulative hazard."""
    if law.family != COMPETING:
        return _single_cumulative_hazard(law, age)
    cumulative_hazard = 0.0
    for part in range(law.parts):
        cumulative_hazard += _single_cumulative_hazard(law_before(law, part + 1), age)
    return cumulative_hazard


@routine
def _single_cumulative_hazard(law: Record, age: float) -> float:
    family = law.family
    if age <= 0 or family == FIXED:
        return 0.0
    if family == EXPONENTIAL:
        return age / law.a
    if family == WEIBULL:
        return math.exp(law.b * math.log(age / law.a))
    if family == GAMMA:
        return gamma_cumulative_hazard(law.b, law.derived, age / law.a)
    if family == LOGNORMAL:
        return normal_cumulative_hazard((math.log(age) - law.a) / law.b)
    if family == NORMAL:
        return normal_cumulative_hazard((age - law.a) / law.b) - law.derived
    if family == UNIFORM:
        return -math.log1p(-min(max(age - law.a, 0.0) / (law.b - law.a), 1 - 2.0**-53))
    if family == LOGLOGISTIC:
        return log1p_exp(law.b * math.log(age / law.a))
    if family == GOMPERTZ:
        return math.exp(math.log(law.b) + age / law.a) * -math.expm1(-age / law.a)
    if family == WEIBULL3:
        return math.pow(max(age - law.c, 0.0) / law.a, law.b)
    if family == MIXTURE:
        return mixture_cumulative_hazard(law, age)
    if family == WEAR:
        return wear_cumulative_hazard(law, age)
    if family == IDB:
        return _idb_cumulative_hazard(law, age)
    return math.nan


@routine
def survived_cumulative_hazard(law: Record, age: float) -> float:
    """The cumulative hazard of a unit that is put to work at this age. It never overflows."""
    if law.family == UNIFORM and age >= law.b * (1 - TOLERANCE):
        return DOOMED
    return min(cumulative_hazard_at(law, age), DOOMED)


@inlined
def quick_age_at(sim: Record, law: Record, cumulative_hazard: float) -> float:
    """`age_at` on the hot path."""
    if law.powers != NONE:
        bits = bits_of(cumulative_hazard)
        octave = (bits >> 52) - 1023 - LOWEST_OCTAVE
        if 0 <= octave < OCTAVES:
            table, step = powers(sim), (bits >> (52 - STEP_BITS)) & (STEPS - 1)
            r = float_of((bits & (2**52 - 1)) | (1023 << 52)) * _RECIPROCALS[step] - 1
            at, r2 = law.powers + STEPS + OCTAVES, r * r
            early = (1 + table[at] * r) + r2 * (table[at + 1] + table[at + 2] * r)
            late = r2 * r2 * ((table[at + 3] + table[at + 4] * r) + r2 * table[at + 5])
            return law.a * table[law.powers + step] * table[law.powers + STEPS + octave] * (early + late)
    return cumulative_hazard * law.a if law.family == EXPONENTIAL else age_at(law, cumulative_hazard)


@routine
def age_at(law: Record, cumulative_hazard: float) -> float:
    """The inverse of the cumulative hazard."""
    if law.family == EXPONENTIAL:
        return cumulative_hazard * law.a
    if law.family == WEIBULL:
        return law.a * math.exp(law.derived * math.log(cumulative_hazard))
    if law.family == UNIFORM:
        return law.b - (law.b - law.a) * math.exp(-cumulative_hazard)
    if law.family == FIXED:
        return law.a
    if law.family == GAMMA:
        return law.a * gamma_age(law.b, law.derived, cumulative_hazard)
    if law.family == LOGNORMAL:
        return math.exp(law.a + law.b * normal_score(cumulative_hazard))
    if law.family == NORMAL:
        return max(law.a + law.b * normal_score(cumulative_hazard + law.derived), 0.0)
    if law.family == LOGLOGISTIC:
        return law.a * math.exp((cumulative_hazard + math.log(-math.expm1(-cumulative_hazard))) / law.b)
    if law.family == GOMPERTZ:
        return law.a * log1p_exp(math.log(cumulative_hazard) - math.log(law.b))
    if law.family == WEIBULL3:
        return law.c + law.a * math.pow(cumulative_hazard, law.derived)
    if law.family == IDB:
        return _idb_age(law, cumulative_hazard)
    if law.family in (MIXTURE, WEAR, COMPETING):
        return _solved_age(law, cumulative_hazard, law.derived)
    return math.nan


@routine
def _solved_age(law: Record, cumulative_hazard: float, start: float) -> float:
    """Newton's method on log-log paper, where a cumulative hazard is nearly straight, inside a bracket."""
    if cumulative_hazard <= 0 or cumulative_hazard == math.inf:
        return max(cumulative_hazard, 0.0)
    x, low, high, reach, last_move = math.log(start), -745.0, 710.0, 4.0, math.inf
    for _ in range(300):
        age = math.exp(x)
        here = cumulative_hazard_at(law, age)
        low, high = (x, high) if here < cumulative_hazard else (low, x)
        miss = math.log(cumulative_hazard / here)
        move = miss * here / (age * hazard_at(law, age))
        if abs(miss) < 1e-7 and abs(move) < 1e-7:  # the error after this step is about its square
            return math.exp(x + move)
        if high - low < 1e-14 * max(abs(x), 1.0):
            break
        if not (low < x + move < high and abs(move) <= min(reach, last_move / 2 if high - low < 2 * reach else reach)):
            move, reach = max(-reach, min(reach, (low + high) / 2 - x)), 2 * reach
        x, last_move = x + move, abs(move)
    return math.exp(high)


@routine
def _idb_cumulative_hazard(law: Record, age: float) -> float:
    return law.a * age * age / 2 + law.c * (math.log1p(law.b * age) / law.b if law.b > 0 else age)


@routine
def _idb_age(law: Record, cumulative_hazard: float) -> float:
    """Newton's method inside a bracket, starting from the age that kappa = 0 would give."""
    delta, kappa, gamma = law.a, law.b, law.c
    if delta == 0 and kappa > 0:
        return math.expm1(kappa * cumulative_hazard / gamma) / kappa
    age = 2 * cumulative_hazard / (gamma + math.sqrt(gamma * gamma + 2 * delta * cumulative_hazard))
    if kappa == 0 or gamma == 0:
        return age
    low, high = age, math.sqrt(2 * cumulative_hazard / delta)
    for _ in range(200):
        step = (cumulative_hazard - _idb_cumulative_hazard(law, age)) / (delta * age + gamma / (1 + kappa * age))
        if abs(step) < 1e-6 * age:
            return age + step
        low, high = (age, high) if step > 0 else (low, age)
        age = age + step if low < age + step < high else math.sqrt(low * high)
    return age


@routine
def hazard_at(law: Record, age: float) -> float:
    if law.family != COMPETING:
        return _single_hazard(law, age)
    hazard = 0.0
    for part in range(law.parts):
        hazard += _single_hazard(law_before(law, part + 1), age)
    return hazard


@routine
def _single_hazard(law: Record, age: float) -> float:
    family = law.family
    if family == EXPONENTIAL:
        return 1 / law.a
    if family == WEIBULL:
        return law.b / law.a * math.pow(age / law.a, law.b - 1)
    if family == GAMMA:
        x = age / law.a
        if x == 0:
            return math.pow(x, law.b - 1) / law.a
        return (
            math.exp((law.b - 1) * math.log(x) - x - law.derived + gamma_cumulative_hazard(law.b, law.derived, x))
            / law.a
        )
    if family == LOGNORMAL:
        z = (math.log(age) - law.a) / law.b
        return normal_hazard(z, normal_cumulative_hazard(z)) / (law.b * age) if age > 0 else 0.0
    if family == NORMAL:
        z = (age - law.a) / law.b
        return normal_hazard(z, normal_cumulative_hazard(z)) / law.b
    if family == IDB:
        return law.a * age + law.c / (1 + law.b * age)
    if family == LOGLOGISTIC:
        return law.b / (age + law.a * math.pow(age / law.a, 1 - law.b))
    if family == GOMPERTZ:
        return math.exp(math.log(law.b) + age / law.a) / law.a
    if family == WEIBULL3:
        return law.b / law.a * math.pow((age - law.c) / law.a, law.b - 1) if age >= law.c else 0.0
    if family == MIXTURE:
        return mixture_hazard(law, age)
    if family == WEAR:
        return wear_hazard(law, age)
    if family == UNIFORM:
        return 0.0 if age < law.a else 1 / max(law.b - age, 0.0)
    if family == FIXED:
        return 0.0 if age < law.a else math.inf
    return math.nan


@routine
def rising_age(law: Record, hazard: float) -> float:
    """The first age at which the hazard rises through this value; infinite if it never does."""
    low, high = 0.0, math.inf
    if law.family in (MIXTURE, WEAR, COMPETING):
        return _first_rise(law, hazard)
    if law.family == WEIBULL3 and law.b <= 1:  # it leaps at the location, and never rises again
        return law.c if law.c > 0 and hazard_at(law, law.c) >= hazard else math.inf
    if law.family == LOGLOGISTIC:
        if law.b <= 1:
            return math.inf
        high = law.a * math.pow(law.b - 1, 1 / law.b)  # the age of the highest hazard
    if law.family == EXPONENTIAL or (law.family == IDB and law.a == 0):
        return math.inf
    if law.family in (WEIBULL, GAMMA) and (law.b <= 1 or (law.family == GAMMA and hazard * law.a >= 1)):
        return math.inf
    if law.family == WEIBULL:
        return law.a * math.pow(hazard * law.a / law.b, 1 / (law.b - 1))
    if law.family == IDB and law.b > 0:  # the bottom of the bathtub
        low = max((math.sqrt(law.c * law.b / law.a) - 1) / law.b, 0.0)
    if law.family == LOGNORMAL:
        high = _lognormal_peak(law)
    if hazard_at(law, low) > hazard or (high < math.inf and hazard_at(law, high) < hazard):
        return math.inf
    if high == math.inf:
        high = max(2 * low, age_at(law, 1.0))
        while hazard_at(law, high) < hazard:
            high *= 2
            if high == math.inf:
                return high
    return _crossing(law, hazard, low, high)


@routine
def _first_rise(law: Record, hazard: float) -> float:
    """The same by a scan, for a hazard that may rise and fall more than once."""
    first, last = math.log(max(age_at(law, 1e-12), 1e-300)), math.log(min(age_at(law, 700.0), 1e300))
    before, was_below = 0.0, hazard_at(law, 0.0) <= hazard
    for step in range(_SCANNED_AGES + 1):
        age = math.exp(first + (last - first) * step / _SCANNED_AGES)
        is_below = hazard_at(law, age) < hazard
        if was_below and not is_below:
            return _crossing(law, hazard, before, age)
        before, was_below = age, is_below
    return math.inf


@routine
def _crossing(law: Record, hazard: float, low: float, high: float) -> float:
    """The age between these at which the hazard rises through the value."""
    for _ in range(1100):
        middle = (low + high) / 2
        low, high = (middle, high) if hazard_at(law, middle) < hazard else (low, middle)
        if high - low <= 1e-13 * high:
            break
    return high


@routine
def _lognormal_peak(law: Record) -> float:
    """The age of the highest hazard, where the normal hazard at z equals z + sigma."""
    low, high = -law.b, 1 / law.b
    for _ in range(60):
        z = (low + high) / 2
        low, high = (z, high) if normal_hazard(z, normal_cumulative_hazard(z)) > z + law.b else (low, z)
    return math.exp(law.a + law.b * high)
