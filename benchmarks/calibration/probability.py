"""Rare events by splitting, with a route that the condition does not show."""

import itertools

from scipy import stats

from sbmlssa import build, probability

from .chains import chance_to_leave
from .trials import Figure, between

LEAKY = {"leak": "-> X; 6", "lose": "X -> ; X", "make": "On -> On + X; 60*On"}


def _figure(model, t_end, stop, seed, truth):
    found = probability(model, t_end, stop, 0.2, "sampling", points=2, seed=seed, workers=1)
    return Figure("probability", found.value, found.sem, truth)


def _leaky(x, on, *rest):
    return [((x + 1, on, *rest), 6 + 60 * on), ((max(x - 1, 0), on, *rest), x)]


def two_flips(rng, seed):
    """Two rare reactions in a row switch a gene on."""
    first, second, top = between(rng, 1e-6, 1e-3), between(rng, 1e-5, 1e-2), rng.integers(24, 30)
    flips = {"prime": f"Off -> Mid; {first}*Off", "back": "Mid -> Off; Mid"}
    flips["flip"] = f"Mid -> On; {second}*Mid"
    model = build(LEAKY | flips, values={"X": 6, "Off": 1, "Mid": 0, "On": 0})

    def moves(x, on, mid):
        own = [((x, 0, 0), 1), ((x, 1, 0), second)] if mid else [((x, 0, 1), first * (1 - on))]
        return _leaky(x, on, mid) + own

    states = itertools.product(range(top), range(2), range(2))
    yield _figure(model, 3, f"X >= {top}", seed, chance_to_leave(states, moves, (6, 0, 0), 3))


def hidden_excursion(rng, seed):
    """The gene may switch on while another count is far out."""
    pace, high, top = between(rng, 0.5, 10), rng.integers(11, 19), rng.integers(25, 30)
    hidden, rate = {"come": f"-> Y; {3 * pace}", "go": f"Y -> ; {pace}*Y"}, between(rng, 0.03, 100)
    hidden["flip"] = f"Off -> On; if(Y >= {high}, {rate}*Off, 0)"
    model = build(LEAKY | hidden, values={"X": 6, "Off": 1, "On": 0, "Y": 3})

    def moves(x, on, y):
        own = [((x, on, min(y + 1, 29)), 3 * pace), ((x, on, max(y - 1, 0)), pace * y)]
        return [*_leaky(x, on, y), *own, ((x, 1, y), rate * (y >= high))]

    states = itertools.product(range(top), range(2), range(30))
    yield _figure(model, 3, f"X >= {top}", seed, chance_to_leave(states, moves, (6, 0, 3), 3))


def slow_count(rng, seed):
    """The gene is on while a scarce molecule, which comes one at a time, has piled up."""
    rate, high, top = between(rng, 0.02, 0.3), rng.integers(3, 7), rng.integers(27, 33)
    laws = {"come": f"-> Z; {rate}", "go": "Z -> ; 0.3*Z", "make": f"-> X; if(Z >= {high}, 60, 0)"}
    model = build(LEAKY | laws, values={"X": 6, "Z": 0})

    def moves(x, z):
        own = [((x, min(z + 1, 14)), rate), ((x, max(z - 1, 0)), 0.3 * z)]
        return [((x + 1, z), 6 + 60 * (z >= high)), ((max(x - 1, 0), z), x), *own]

    states = itertools.product(range(top), range(15))
    yield _figure(model, 3, f"X >= {top}", seed, chance_to_leave(states, moves, (6, 0), 3))


def delayed_flip(rng, seed):
    """A rare reaction with a delay, and a condition with no margin."""
    rate, wait = between(rng, 1e-12, 1e-4), rng.uniform(0.2, 1.5)
    laws = {"come": "-> A; 5", "go": "A -> ; A", "flip": f"A + Off -> A + On; {rate}*A*Off"}
    model = build(laws, values={"A": 5, "Off": 1, "On": 0}).with_delay("flip", wait)
    truth = 5 * rate * (2 - wait)  # to first order in the rate
    yield _figure(model, 2, "On == 1", seed, truth)._replace(slack=1e-3 * truth)


def bursts(rng, seed):
    """One burst may go much of the way."""
    size, rate = between(rng, 0.1, 2), between(rng, 2, 20)
    top = int(stats.nbinom(rate, 1 / (1 + size)).isf(between(rng, 1e-6, 1e-3)))
    model = build({"b": f"-> geometric({size}) X; {rate}", "d": "X -> ; X"}, values={"X": 0})
    law = stats.nbinom(1, 1 / (1 + size))

    def moves(x):
        ups = [((x + n,), rate * each) for n, each in enumerate(law.pmf(range(top - x)))]
        return [*ups, ((top,), rate * law.sf(top - x - 1)), ((max(x - 1, 0),), x)]

    truth = chance_to_leave(zip(range(top)), moves, (0,), 3)
    yield _figure(model, 3, f"X >= {top}", seed, truth)


FAMILIES = two_flips, hidden_excursion, slow_count, delayed_flip, bursts
