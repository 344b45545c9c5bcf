"""A slow, plain model of a fleet in exact fractions, which shares no code with the product."""

from collections import Counter
from fractions import Fraction


def exact(value):
    return Fraction(str(value))


def calendar_time(flown, hours):
    """When a position has first flown this much; None if never."""
    for period, length in enumerate(map(exact, hours)):
        if flown <= length:
            return period + flown / length
        flown -= length
    return None


def histories(removal, positions, shelf=()):
    """Every way that things can go, as (probability, calendar times of the removals), for a life of lumps alone.

    `removal` lists (age, probability of removal for a unit that gets there); `positions` lists (age, hours).
    """

    def residual_lives(age):
        alive = 1.0
        for at, chance in removal:
            if exact(at) > exact(age):
                yield exact(at) - exact(age), alive * chance
                alive *= 1 - chance

    def carry_on(probability, due, unfitted, shelf, times):
        if unfitted:
            (position, age), *rest = unfitted
            for life, chance in residual_lives(age):
                later = [flown + life * (place == position) for place, flown in enumerate(due)]
                yield from carry_on(probability * chance, later, rest, shelf, times)
            return
        events = [(calendar_time(flown, positions[place][1]), place) for place, flown in enumerate(due)]
        events = [event for event in events if event[0] is not None]
        if not events:
            yield probability, times
            return
        time, position = min(events)
        yield from carry_on(probability, due, [(position, shelf[0] if shelf else 0)], shelf[1:], [*times, time])

    return list(carry_on(1.0, [0] * len(positions), list(enumerate(age for age, _ in positions)), list(shelf), []))


def distribution(outcomes, after, until):
    """The probabilities of 0, 1, ... removals in (after, until] of calendar time."""
    found = Counter()
    for probability, times in outcomes:
        found[sum(exact(after) < time <= until for time in times)] += probability
    return [found[count] for count in range(max(found) + 1)]
