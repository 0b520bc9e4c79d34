"""Fits to data that closed forms or scipy have made, judged by their intervals."""

import numpy as np
from scipy import integrate, linalg, stats

import sbmlssa

from .trials import Figure, between


def _figures(model, data, ranges, truths, seed, **options):
    best = sbmlssa.fit(model, data, ranges, seed=seed, workers=1, **options)
    for name, truth in truths.items():
        yield Figure.of_interval(name, best.values[name], best.intervals[name], truth)


def _of_means(rng, model, times, means, sem, ranges, truths, seed):
    data = {"time": times, "X": rng.normal(means, sem), "X_sem": sem + 0 * times}
    return _figures(model, data, ranges, truths, seed, means=True)


def _made(law, **values):
    """X is made by this law, and each molecule is lost at the rate g."""
    laws = {"make": f"-> X; {law}", "lose": "X -> ; g*X"}
    return sbmlssa.build(laws, values={"X": 0, "k": 10, "g": 1} | values)


def _wave(times, g, w, phase=0.0):
    """The solution of x' = sin(w·t + phase) − g·x, from 0."""
    return (np.exp(1j * phase) * (np.exp(1j * w * times) - np.exp(-g * times)) / (g + 1j * w)).imag


def _rise(times, g):
    return -np.expm1(-g * np.maximum(times, 0)) / g


def frequency(rng, seed):
    """A frequency and a phase, in a range of three decades."""
    w, phase, depth = between(rng, 1, 15), rng.uniform(1, 5), rng.uniform(0.4, 0.9)
    times = np.sort(rng.uniform(0, 10, 60))
    means = 400 * (_rise(times, 10) + depth * _wave(times, 10, w, phase))
    model = _made("k*(1 + a*sin(w*time + p))", g=10, a=0.1, w=0.2, p=0)
    ranges = {"k": (1, 1e4), "a": (0, 1), "w": (0.02, 20), "p": (0, 2 * np.pi)}
    yield from _of_means(rng, model, times, means, 1.0, ranges, {"w": w, "a": depth}, seed)


def two_frequencies(rng, seed):
    """Two frequencies, each with a dozen optima."""
    u, w, times = rng.uniform(1, 4), rng.uniform(6, 9), np.sort(rng.uniform(0, 8, 50))
    means = 200 * (_rise(times, 5) + 0.3 * _wave(times, 5, u) + 0.6 * _wave(times, 5, w))
    model = _made("k*(1 + 0.3*sin(u*time) + 0.6*sin(w*time))", u=0.2, w=0.2)
    ranges = {"k": (1, 1e4), "g": (0.1, 100), "u": (0.1, 10), "w": (0.1, 10)}
    yield from _of_means(rng, model, times, means, 0.7, ranges, {"u": u, "w": w}, seed)


def pulse(rng, seed):
    """A brief pulse, at an unknown time in a long record."""
    onset, size, times = rng.uniform(5, 90), between(rng, 40, 200), np.linspace(0.5, 100, 200)
    means = 10 * _rise(times, 1) + size * (_rise(times - onset, 1) - _rise(times - onset - 1, 1))
    model = _made("k + extra", extra=0, onset=1, size=1)
    model = model.with_event("up", "time >= onset", {"extra": "size"})
    model = model.with_event("down", "time >= onset + 1", {"extra": 0})
    ranges = {"k": (0.1, 1e3), "onset": (0, 100), "size": (0.1, 1e3)}
    yield from _of_means(
        rng, model, times, means, 1.0, ranges, {"onset": onset, "size": size}, seed
    )


def cells_in_a_rhythm(rng, seed):
    """Counts in single cells, under an unknown frequency."""
    w, times = rng.uniform(2, 5), rng.uniform(0.5, 6, 8).repeat(30)
    cells = {"time": times, "X": rng.poisson(15 * (_rise(times, 3) + 0.9 * _wave(times, 3, w)))}
    model = _made("15*(1 + 0.9*sin(w*time))", g=3, w=0.3)
    yield from _figures(model, cells, {"w": (0.1, 6)}, {"w": w}, seed)


def _chain_means(times, up, down, step=1):
    """Of a count from 0 that rises by 1 and falls by `step`, at these rates."""
    q = np.diag(up[:-1], 1) + np.diag(down[step:], -step)
    q -= np.diag(q.sum(axis=1))
    return np.array([linalg.expm(q * time)[0] @ np.arange(len(up)) for time in times])


def scarce_repressor(rng, seed):
    """Means under steep feedback, at a few molecules."""
    k, half, hill = between(rng, 4, 15), between(rng, 0.8, 3), int(rng.integers(2, 5))
    x, times = np.arange(50.0), np.geomspace(0.05, 4, 10)
    means = _chain_means(times, k / (1 + (x / half) ** hill), x)
    model, ranges = _made(f"k/(1 + (X/K)^{hill})", K=10), {"k": (0.5, 100), "K": (0.2, 50)}
    yield from _of_means(rng, model, times, means, 0.01, ranges, {"k": k, "K": half}, seed)


def saturated_loss(rng, seed):
    """Means under a saturated enzyme, with no stated errors."""
    k, top = between(rng, 2, 6), between(rng, 7, 12)
    x, times = np.arange(120.0), np.geomspace(0.05, 8, 30)
    data = {"time": times, "X": rng.normal(_chain_means(times, k + 0 * x, top * x / (1 + x)), 0.01)}
    laws = {"make": "-> X; k", "lose": "X -> ; V*X/(1 + X)"}
    model = sbmlssa.build(laws, values={"X": 0, "k": 1, "V": 20})
    ranges = {"k": (0.5, 20), "V": (1, 50)}
    yield from _figures(model, data, ranges, {"k": k, "V": top}, seed, means=True)


def plentiful_dimers(rng, seed):
    """Means of a nonlinear model that is too large to project."""
    size, g, times = between(rng, 1e4, 1e7), between(rng, 0.3, 2), np.geomspace(0.3, 8, 10)

    def slopes(_, y):
        return [1 - y[0] ** 2, y[0] ** 2 / 2 - g * y[1]]

    shares = integrate.solve_ivp(slopes, (0, 8), [0, 0], t_eval=times, rtol=1e-10, atol=1e-12).y[1]
    laws = {"make": "-> A; k", "pair": f"2 A -> X; A*(A - 1)/{2 * size}", "lose": "X -> ; g*X"}
    model = sbmlssa.build(laws, values={"A": 0, "X": 0, "k": 1e3, "g": 1})
    ranges, truths = {"k": (1e3, 1e8), "g": (0.01, 100)}, {"k": size, "g": g}
    yield from _of_means(rng, model, times, size * shares, 0.005 * size, ranges, truths, seed)


def reused_numbers(rng, seed):
    """Different cells whose numbers start again at each time."""
    k, cells, times = between(rng, 2, 40), int(rng.integers(10, 60)), np.linspace(0.2, 3, 12)
    data = {"cell": np.tile(np.arange(cells), 12), "time": times.repeat(cells)}
    data["X"] = rng.poisson(k * _rise(data["time"], 1))
    yield from _figures(_made("k"), data, {"k": (0.1, 100)}, {"k": k}, seed)


def bursts(rng, seed):
    """Bursts at rest, with a range of sizes far too wide."""
    k, size = between(rng, 2, 5), between(rng, 1, 2.5)
    cells = {"time": np.zeros(400), "X": stats.nbinom(k, 1 / (1 + size)).rvs(400, random_state=rng)}
    laws = {"make": "-> geometric(b) X; k", "lose": "X -> ; X"}
    model = sbmlssa.build(laws, values={"X": 0, "k": 1, "b": 1})
    ranges = {"k": (0.1, 100), "b": (0.1, 1e6)}
    yield from _figures(model, cells, ranges, {"k": k, "b": size}, seed, equilibrate=True)


FAMILIES = [
    frequency,
    two_frequencies,
    pulse,
    cells_in_a_rhythm,
    scarce_repressor,
    saturated_loss,
    plentiful_dimers,
    reused_numbers,
    bursts,
]
