"""The hybrid method, where noise decides: in escapes, extinctions, spikes, cycles and events."""

import math

import numpy as np
from scipy import stats

from .leaps import (
    SHARE_SLACK,
    TAIL_SLACK,
    alike,
    both,
    exact,
    hybrid,
    mean,
    moments,
    over_time,
    share,
)
from .trials import between


def _mean_passage(up, down, start):
    """Of one count, from `start` to just past the last of these rates."""
    step = total = 0.0
    for x in range(len(up)):
        step = (1 + down[x] * step) / up[x]
        total += step * (x >= start)
    return total


def escape(rng, seed):
    """A gene that activates itself leaves its low state, which may be large and near a fold."""
    low = between(rng, 60, 1e5)
    gap = (12 * rng.uniform(3, 5) * low**2) ** (1 / 3)
    bend = 1 / (2 * low + gap)
    base, x = low - bend * low**2, np.arange(round(low + 2 * gap), dtype=float)
    t_end = _mean_passage(base + bend * x**2, x, round(low))
    laws = {"make": f"-> X; {base} + {bend}*X^2", "lose": "X -> ; X"}
    job = laws, {"X": round(low)}, t_end, 400, seed
    yield share("escaped", hybrid(*job, points=2, stop=f"X >= {len(x)}").stopped, 1 - 1 / math.e)


def toggle(rng, seed):
    """Two genes repress each other, and change places now and then."""
    n = between(rng, 150, 1500)
    half = n * (0.5 - rng.uniform(0.8, 1.1) / n**0.5)
    laws = {"u": "-> U; n/(1 + (V/K)^2)", "v": "-> V; n/(1 + (U/K)^2)"}
    laws |= {"du": "U -> ; U", "dv": "V -> ; V"}
    values = {"U": round(0.7 * n), "V": round(0.3 * n), "n": n, "K": half}
    runs = both(laws, values, 2000, 48, seed)
    flips = [(np.diff(each["U"] > each["V"]) != 0).sum(1) for each in runs]
    yield mean("flips", *flips, SHARE_SLACK)


def extinction(rng, seed):
    """An infection that is just able to last dies out by chance."""
    people = round(between(rng, 300, 5000))
    ratio = 1 + rng.uniform(2.8, 3.4) / people**0.5
    start = round(people * (1 - 1 / ratio))
    x = np.arange(start + 8.0 * round(people**0.5), 0, -1)
    t_end = _mean_passage(x, ratio * x * (1 - x / people), len(x) - start)
    laws = {"infect": "S + I -> 2 I; R*S*I/N", "recover": "I -> S; I"}
    values = {"S": people - start, "I": start, "R": ratio, "N": people}
    runs = both(laws, values, 0.7 * t_end, 600, seed, points=2)
    yield share("extinct", *(each["I"][:, -1] == 0 for each in runs))


def dwindling(rng, seed):
    """Births and deaths nearly cancel, until the last of many is gone."""
    start, death = round(between(rng, 100, 1e7)), between(rng, 3, 1e4)
    t_end = math.log1p(start / death / between(rng, 0.3, 3))
    fall = math.exp(-t_end)
    truth = (death * (1 - fall) / (death - (death - 1) * fall)) ** start
    laws = {"birth": f"X -> 2 X; {death - 1}*X", "death": f"X -> ; {death}*X"}
    left = hybrid(laws, {"X": start}, t_end, 3000, seed, points=2)["X"][:, -1]
    yield share("extinct", left == 0, truth)
    yield mean("mean", left, start * fall)


def wandering(rng, seed):
    """A total, whose members change places quickly, wanders until it dies out."""
    start, pace, t_end = round(between(rng, 5, 5000)), between(rng, 1e2, 1e6), between(rng, 1, 1e3)
    rate = start / t_end * between(rng, 0.5, 10)
    laws = {"flip": f"A -> B; {pace * rate}*A", "flop": f"B -> A; {pace * rate}*B"}
    laws |= {"birth": f"A -> 2 A; {2 * rate}*A", "death": f"A -> ; {2 * rate}*A"}
    runs = hybrid(laws, {"A": start, "B": 0}, t_end, 2000, seed, points=2)
    total = runs["A"][:, -1] + runs["B"][:, -1]
    yield share("extinct", total == 0, (rate * t_end / (1 + rate * t_end)) ** start)


def spikes(rng, seed):
    """An excitable circuit is at rest, until noise sets off a spike."""
    size = between(rng, 200, 3000)
    rest = 0.25 - rng.uniform(1.2, 1.8) / size ** (2 / 3)
    laws = {
        "feed": f"-> X; {rest * size}",
        "fire": f"Y -> X; Y*(0.01 + X^2/{size**2})",
        "lose": "X -> ; X",
        "load": f"-> Y; {0.05 * size}",
    }
    start = {"X": round(0.3 * size), "Y": round(0.4 * size)}
    yield from over_time("X", *both(laws, start, 2000, 32, seed))


def oscillator(rng, seed):
    """Three genes repress each other in a ring, near the onset of cycles, whose phase drifts."""
    size, top = between(rng, 100, 5000), rng.uniform(2.5, 8)
    laws = {}
    for i in range(3):
        laws[f"make{i}"] = f"-> X{i}; {top * size}/(1 + (X{(i + 1) % 3}/{size})^3)"
        laws[f"lose{i}"] = f"X{i} -> ; X{i}"
    start = {"X0": round(2 * size), "X1": 0, "X2": round(size)}
    ours, theirs = (each["X0"][:, -1] for each in both(laws, start, 100, 1000, seed, points=2))
    yield from alike("X0", ours, theirs)


def fade_out(rng, seed):
    """An endemic infection rings, and a deep trough may end it."""
    people, birth = between(rng, 4e4, 7e4), rng.uniform(0.003, 0.004)
    laws = {"born": f"-> S; {birth * people}", "infect": f"S + I -> 2 I; {8 / people}*S*I"}
    laws |= {"recover": "I -> ; I", "die": f"S -> ; {birth}*S"}
    start = {"S": round(people / 8), "I": round(birth * people * 7 / 8)}
    runs = both(laws, start, 3000, 300, seed, points=2)
    yield share("faded", *(each["I"][:, -1] == 0 for each in runs))


def alarm(rng, seed):
    """An event waits for a count at rest to stray far, which bursts may make it do."""
    count, burst = between(rng, 100, 1e4), rng.choice([0, between(rng, 1, 10)])
    laws = {"make": f"-> X; {count}", "lose": "X -> ; X"}
    if burst:
        laws |= {"make": f"-> M; {count / burst}", "decay": "M -> ; 50*M"}
        laws |= {"read": f"M -> M + X; {50 * burst}*M"}
    level = count + rng.uniform(3.6, 4.4) * (count * (1 + burst)) ** 0.5
    values = {"X": round(count), "M": 0, "rung": 0}
    runs = both(
        laws, values, 500, 300, seed, (f"X > {level}", {"rung": 1}), points=2, record=["rung"]
    )
    yield share("rung", *(each["rung"][:, -1] for each in runs))


def division(rng, seed):
    """An event halves a growing count whenever it has doubled, so its times add up their noise."""
    size, t_end = between(rng, 100, 1e5), (rng.integers(7, 20) + 0.5) * math.log(2)
    event = f"X >= {2 * round(size)}", {"X": round(size), "born": "time"}
    job = {"grow": "X -> 2 X; X"}, {"X": round(size), "born": 0}, t_end, 1000, seed, event
    ours, theirs = (each["born"][:, -1] for each in both(*job, points=2, record=["born"]))
    yield from alike("last birth", ours, theirs)


def early_fate(rng, seed):
    """A rare species tips a switch at the very start of a long run."""
    count, size = between(rng, 0.5, 5), between(rng, 1e3, 1e4)
    laws = {"come": f"-> A; {count}", "go": "A -> ; A", "lose": "X -> ; X", "fade": "U -> ; U/2"}
    laws["make"] = (
        f"-> X; {size}*(2*X^4/({size**4} + X^4) + A*U/{count * size * between(rng, 0.9, 2)})"
    )
    values = {"A": 0, "X": 0, "U": round(size)}
    ours = hybrid(laws, values, between(rng, 1e3, 1e6), 2000, seed, points=2)
    theirs = exact(laws, values, 25, 2000, seed, points=2)
    yield share("high", ours["X"][:, -1] > size, theirs["X"][:, -1] > size)


def far_tail(rng, seed):
    """How often a plentiful count is three deviations out, on either side."""
    count = between(rng, 50, 5000)
    laws = {"come": f"-> X; {1e3 * count}", "go": "X -> ; 1e3*X"}
    seen = hybrid(laws, {"X": round(count)}, 1e3, 1000, seed, points=301)["X"][:, 1:].ravel()
    low, high = stats.poisson.ppf([2e-3, 1 - 2e-3], count)
    yield share("below", seen <= low, stats.poisson.cdf(low, count), TAIL_SLACK)
    yield share("above", seen > high, stats.poisson.sf(high, count), TAIL_SLACK)


def huge_counts(rng, seed):
    """Up to 10¹⁵ molecules pass through two steps, the first of which a rate rule slows."""
    start, rate, t_end = round(between(rng, 1e9, 1e15)), between(rng, 0.1, 100), rng.uniform(1, 5)
    laws = {"first": "A -> B; A", "second": f"B -> ; {rate}*B"}
    runs = hybrid(laws, {"A": start, "B": 0}, t_end, 400, seed, points=2)
    left = math.exp(-t_end)
    for name, p in {"A": left, "B": (left - math.exp(-rate * t_end)) / (rate - 1)}.items():
        yield from moments(name, runs[name][:, -1], start * p, (start * p * (1 - p)) ** 0.5)


def pulse(rng, seed):
    """A smooth pulse is far narrower than the run is long."""
    t_end, total = between(rng, 10, 1e6), between(rng, 10, 1e10)
    rate = f"{total / math.pi**0.5}*exp(-(time - {rng.uniform(0.3, 0.7) * t_end})^2)"
    made = hybrid({"make": f"-> X; {rate}"}, {"X": 0}, t_end + 10, 400, seed, points=2)["X"][:, -1]
    yield from moments("X", made, total, total**0.5)


def ringing(rng, seed):
    """Molecules go round a cycle of dozens or hundreds of steps, in which noise rings."""
    steps, count = int(rng.integers(160, 200)), round(between(rng, 1e4, 1e9))
    cycle = int(rng.choice([steps, rng.integers(30, 60)]))
    laws = {f"turn{i}": f"C{i} -> C{(i + 1) % cycle}; C{i}" for i in range(cycle)}
    laws |= {f"lose{i}": f"C{i} -> ; {between(rng, 0.01, 100)}*C{i}" for i in range(cycle, steps)}
    laws |= {f"make{i}": f"-> C{i}; 1e6" for i in range(cycle, steps)}
    values = {f"C{i}": count for i in range(steps)}
    runs = hybrid(laws, values, between(rng, 1, 100) * cycle**2, 12, seed, points=2)
    squares = np.mean([(runs[f"C{i}"][:, -1] - count) ** 2 for i in range(cycle)], axis=0)
    yield mean("variance", squares, count * (1 - 1 / cycle), 2 * SHARE_SLACK)


FAMILIES = [
    escape,
    toggle,
    extinction,
    dwindling,
    wandering,
    spikes,
    oscillator,
    fade_out,
    alarm,
    division,
    early_fate,
    far_tail,
    huge_counts,
    pulse,
    ringing,
]
