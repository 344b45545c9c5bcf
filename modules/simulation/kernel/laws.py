"""The laws of `modules.distributions`, for one age at a time. Tests hold the two to each other."""

import math

from modules.simulation.kernel.access import Record, bits_of, float_of, powers
from modules.simulation.kernel.routines import inlined, routine
from modules.simulation.kernel.special import gamma_age, gamma_level, normal_hazard, normal_level, normal_score
from modules.simulation.layout import (
    DOOMED,
    EXPONENTIAL,
    FIXED,
    GAMMA,
    IDB,
    LOGNORMAL,
    MAX_GAMMA_SHAPE,
    NONE,
    NORMAL,
    TIE_SHARE,
    TOLERANCE,
    UNIFORM,
    WEIBULL,
)
from modules.simulation.powers import CENTRES, LOWEST_OCTAVE, OCTAVES, STEP_BITS, STEPS

_RECIPROCALS = 1 / CENTRES


@routine
def derive(law: Record) -> None:
    """Work out the one constant that would otherwise be computed at every draw."""
    if law.family == WEIBULL:
        law.derived = 1 / law.b
    elif law.family == GAMMA:
        law.derived = math.lgamma(law.b)
    elif law.family == NORMAL:
        law.derived = normal_level(-law.a / law.b)


@routine
def is_duration(law: Record) -> bool:
    """Whether parameters that came from formulas make a law. Unlike a life, a duration may have a scale of 0."""
    if law.family in (LOGNORMAL, NORMAL):
        return law.b > 0
    if law.family in (WEIBULL, GAMMA):
        return law.a >= 0 and law.b > 0 and (law.family == WEIBULL or law.b <= MAX_GAMMA_SHAPE)
    if law.family == IDB:
        return law.a >= 0 and law.b >= 0 and law.c >= 0 and law.a + law.c > 0
    return law.a >= 0 and (law.family != UNIFORM or law.b >= law.a)


@routine
def tie_width(law: Record) -> float:
    """How far apart two times may be and still count as one instant, if this law's draws are to stay distinct."""
    typical = age_at(law, 1.0)
    return TIE_SHARE * typical if typical > 0 else math.inf


@routine
def level_at(law: Record, age: float) -> float:
    """The cumulative hazard."""
    family = law.family
    if age <= 0 or family == FIXED:
        return 0.0
    if family == EXPONENTIAL:
        return age / law.a
    if family == WEIBULL:
        return math.exp(law.b * math.log(age / law.a))
    if family == GAMMA:
        return gamma_level(law.b, law.derived, age / law.a)
    if family == LOGNORMAL:
        return normal_level((math.log(age) - law.a) / law.b)
    if family == NORMAL:
        return normal_level((age - law.a) / law.b) - law.derived
    if family == UNIFORM:
        return -math.log1p(-min(max(age - law.a, 0.0) / (law.b - law.a), 1 - 2.0**-53))
    return _idb_level(law, age)


@routine
def survived_level(law: Record, age: float) -> float:
    """The cumulative hazard of a unit that is put to work at this age. It never overflows."""
    if law.family == UNIFORM and age >= law.b * (1 - TOLERANCE):
        return DOOMED
    return min(level_at(law, age), DOOMED)


@inlined
def quick_age_at(sim: Record, law: Record, level: float) -> float:
    """`age_at` on the hot path."""
    if law.powers != NONE:
        bits = bits_of(level)
        octave = (bits >> 52) - 1023 - LOWEST_OCTAVE
        if 0 <= octave < OCTAVES:
            table, step = powers(sim), (bits >> (52 - STEP_BITS)) & (STEPS - 1)
            r = float_of((bits & (2**52 - 1)) | (1023 << 52)) * _RECIPROCALS[step] - 1
            at, r2 = law.powers + STEPS + OCTAVES, r * r
            early = (1 + table[at] * r) + r2 * (table[at + 1] + table[at + 2] * r)
            late = r2 * r2 * ((table[at + 3] + table[at + 4] * r) + r2 * table[at + 5])
            return law.a * table[law.powers + step] * table[law.powers + STEPS + octave] * (early + late)
    return level * law.a if law.family == EXPONENTIAL else age_at(law, level)


@routine
def age_at(law: Record, level: float) -> float:
    """The inverse of the cumulative hazard."""
    if law.family == EXPONENTIAL:
        return level * law.a
    if law.family == WEIBULL:
        return law.a * math.exp(law.derived * math.log(level))
    if law.family == UNIFORM:
        return law.b - (law.b - law.a) * math.exp(-level)
    if law.family == FIXED:
        return law.a
    if law.family == GAMMA:
        return law.a * gamma_age(law.b, law.derived, level)
    if law.family == LOGNORMAL:
        return math.exp(law.a + law.b * normal_score(level))
    if law.family == NORMAL:
        return max(law.a + law.b * normal_score(level + law.derived), 0.0)
    return _idb_age(law, level)


@routine
def _idb_level(law: Record, age: float) -> float:
    return law.a * age * age / 2 + law.c * (math.log1p(law.b * age) / law.b if law.b > 0 else age)


@routine
def _idb_age(law: Record, level: float) -> float:
    """Newton's method inside a bracket, starting from the age that kappa = 0 would give."""
    delta, kappa, gamma = law.a, law.b, law.c
    if delta == 0 and kappa > 0:
        return math.expm1(kappa * level / gamma) / kappa
    age = 2 * level / (gamma + math.sqrt(gamma * gamma + 2 * delta * level))
    if kappa == 0 or gamma == 0:
        return age
    low, high = age, math.sqrt(2 * level / delta)
    for _ in range(200):
        step = (level - _idb_level(law, age)) / (delta * age + gamma / (1 + kappa * age))
        if abs(step) < 1e-6 * age:
            return age + step
        low, high = (age, high) if step > 0 else (low, age)
        age = age + step if low < age + step < high else math.sqrt(low * high)
    return age


@routine
def hazard_at(law: Record, age: float) -> float:
    family = law.family
    if family == EXPONENTIAL:
        return 1 / law.a
    if family == WEIBULL:
        return law.b / law.a * math.pow(age / law.a, law.b - 1)
    if family == GAMMA:
        x = age / law.a
        if x == 0:
            return math.pow(x, law.b - 1) / law.a
        return math.exp((law.b - 1) * math.log(x) - x - law.derived + gamma_level(law.b, law.derived, x)) / law.a
    if family == LOGNORMAL:
        z = (math.log(age) - law.a) / law.b
        return normal_hazard(z, normal_level(z)) / (law.b * age) if age > 0 else 0.0
    if family == NORMAL:
        z = (age - law.a) / law.b
        return normal_hazard(z, normal_level(z)) / law.b
    if family == IDB:
        return law.a * age + law.c / (1 + law.b * age)
    if age < law.a:
        return 0.0
    return 1 / max(law.b - age, 0.0) if family == UNIFORM else math.inf


@routine
def rising_age(law: Record, hazard: float) -> float:
    """The first age at which the hazard rises through this value; infinite if it never does."""
    low, high = 0.0, math.inf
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
        low, high = (z, high) if normal_hazard(z, normal_level(z)) > z + law.b else (low, z)
    return math.exp(law.a + law.b * high)
