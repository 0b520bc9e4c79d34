"""The hybrid method, where a law bends within the noise of species that are too fast to follow."""

import numpy as np
from scipy import stats

from .leaps import both, exact, hybrid, mean, over_time
from .trials import between


def _hill(x, half, power):
    return x**power / (half**power + x**power)


def _product(rng, seed, fast, values, law, truth):
    """P is made by this law, whose true mean is given, in a run of any length."""
    top = between(rng, 1e3, 1e6)
    laws = fast | {"make": f"-> P; {top}*{law}", "lose": "P -> ; P"}
    runs = hybrid(
        laws, values | {"P": round(top * truth)}, between(rng, 30, 1e6), 8, seed, points=21
    )
    return mean("mean of P", runs["P"][:, 1:].mean(1), top * truth)


def _come_and_go(name, count, pace):
    return {f"come{name}": f"-> {name}; {count * pace}", f"go{name}": f"{name} -> ; {pace}*{name}"}


def steep_law(rng, seed):
    """A steep law reads a fast species, which may be plentiful."""
    count, power = between(rng, 0.3, 500), int(rng.integers(2, 13))
    half, a = count + rng.uniform(-0.5, 3) * count**0.5, np.arange(1000.0)
    truth = stats.poisson.pmf(a, count) @ _hill(a, half, power)
    fast = _come_and_go("A", count, between(rng, 1e3, 1e8))
    yield _product(rng, seed, fast, {"A": 0}, f"(1 - 1/(1 + (A/{half})^{power}))", truth)


def threshold(rng, seed):
    """A reaction runs only while a fast count is in its tail."""
    count = between(rng, 1, 3000)
    level = np.ceil(count + rng.uniform(1, 4) * count**0.5)
    fast = _come_and_go("A", count, between(rng, 1e4, 1e8))
    truth = stats.poisson.sf(level - 1, count)
    yield _product(rng, seed, fast, {"A": 0}, f"if(A >= {level}, 1, 0)", truth)


def two_inputs(rng, seed):
    """A law reads two rare species, which share a few molecules."""
    total, ratio, pace = int(rng.integers(2, 12)), between(rng, 0.3, 3), between(rng, 1e3, 1e8)
    a = np.arange(total + 1.0)
    truth = stats.binom.pmf(a, total, ratio / (1 + ratio)) @ (_hill(a, 2, 2) * (total - a))
    fast = {"flip": f"A -> B; {pace}*A", "flop": f"B -> A; {pace * ratio}*B"}
    yield _product(rng, seed, fast, {"A": total, "B": 0}, "B*A^2/(4 + A^2)", truth)


def queue(rng, seed):
    """An enzyme is saturated, so its fast substrate piles up now and then."""
    load, half, pace = rng.uniform(0.3, 0.95), between(rng, 0.01, 5), between(rng, 1e4, 1e8)
    fast = {"come": f"-> A; {load * pace}", "go": f"A -> ; {pace}*A/({half} + A)"}
    yield _product(rng, seed, fast, {"A": 0}, "A", load * (1 + half) / (1 - load))


def two_stages(rng, seed):
    """A steep law reads a protein that comes in bursts from a rare, fast transcript."""
    count, burst, ratio = between(rng, 20, 150), between(rng, 3, 10), between(rng, 2, 10)
    law = f"(1 - 1/(1 + (A/{count * between(rng, 0.8, 1.8)})^4))"

    def stages(pace):
        rates = count / burst * pace, ratio * pace, burst * ratio * pace, pace
        kinds = "-> M; {}", "M -> ; {}*M", "M -> M + A; {}*M", "A -> ; {}*A"
        return {f"step{k}": kinds[k].format(rate) for k, rate in enumerate(rates)}

    values = {"M": 0, "A": round(count)}
    slow = exact(stages(1) | {"sum": f"-> S; 1000*{law}"}, values | {"S": 0}, 3000, 64, seed)
    truth = slow["S"][:, -1].mean() / 3e6
    yield _product(rng, seed, stages(between(rng, 1e3, 1e7)), values, law, truth)


def feedback(rng, seed):
    """The product represses its rare activator, so the law's slope sets its noise."""
    count, pace, top = between(rng, 1, 6), between(rng, 200, 1000), between(rng, 2e3, 2e4)
    laws = {
        "come": f"-> A; {2 * count * pace}/(1 + (P/{0.3 * top})^{rng.integers(1, 4)})",
        "go": f"A -> ; {pace}*A",
        "make": f"-> P; {top}*(1 - 1/(1 + (A/{1.5 * count})^{rng.integers(2, 6)}))",
        "lose": "P -> ; P",
    }
    runs = both(laws, {"A": 0, "P": 0}, 400, 48, seed)
    yield from over_time("P", *runs)
    yield from over_time("A", *runs)


def changing_input(rng, seed):
    """The fast species follows a slow one down, through the bend of the law."""
    start, pace, half = between(rng, 10, 200), between(rng, 1e5, 1e8), between(rng, 1, 8)
    laws = {
        "fade": "U -> ; U",
        "come": f"-> A; {start * pace / 1e9}*U",
        "go": f"A -> ; {pace}*A",
        "make": f"-> P; 1e6*A^4/({half**4} + A^4)",
    }
    runs = hybrid(laws, {"U": 1e9, "A": 0, "P": 0}, between(rng, 12, 1e5), 16, seed, points=2)
    t, a = (np.arange(1200) + 0.5) / 100, np.arange(400.0)
    course = stats.poisson.pmf(a, start * np.exp(-t)[:, None]) @ _hill(a, half, 4)
    yield mean("P in the end", runs["P"][:, -1], 1e6 * course.sum() / 100)


def slow_gene(rng, seed):
    """A pair of a rare, fast activator switches a slow gene on, once."""
    count, pace = between(rng, 0.2, 5), between(rng, 1e3, 1e8)
    rate = 1 / (count**2 + count)
    laws = _come_and_go("A", count, pace) | {"on": f"Off -> On; {rate}*A^2*Off"}
    runs = hybrid(laws, {"A": 0, "Off": 1, "On": 0}, 1e4, 2000, seed, points=2, stop="On > 0")
    yield mean("time to switch", runs.stop_time, 1.0)


def web(rng, seed):
    """Rare and plentiful species bind, dimerise and control each other, at all speeds."""
    size = int(rng.integers(3, 8))
    counts = [
        between(rng, 0.5, 20) if rng.random() < 0.5 else between(rng, 50, 2e3) for _ in range(size)
    ]
    laws = {}
    for i, count in enumerate(counts):
        j, k = (i + rng.integers(1, size, 2)) % size
        flux, ratio = between(rng, 30, 2000), f"(X{j}/{counts[j]})^{rng.integers(1, 4)}"
        control = f"(0.2 + 1.6*{rng.choice(['1', ratio])}/(1 + {ratio}))"
        laws[f"make{i}"] = f"-> {rng.choice([1, 1, 3])} X{i}; {flux}*{control}"
        laws[f"lose{i}"] = f"X{i} -> ; {flux / count}*X{i}"
        laws[f"bind{i}"] = f"X{i} + X{k} -> ; {flux * rng.random() / count / counts[k]}*X{i}*X{k}"
    values = {f"X{i}": round(count) for i, count in enumerate(counts)}
    runs = both(laws, values, between(rng, 100, 300), 16, seed)
    for name in values:
        yield from over_time(name, *runs)


FAMILIES = [
    steep_law,
    threshold,
    two_inputs,
    queue,
    two_stages,
    feedback,
    changing_input,
    slow_gene,
    web,
]
