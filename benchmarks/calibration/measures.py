"""Measures of runs, against closed forms of linear networks, driven genes and renewal cycles."""

import math

import numpy as np
from scipy import linalg, optimize

import sbmlssa

from .trials import Figure, between


def _runs(model, t_end, seed, **options):
    return sbmlssa.simulate(model, t_end, seed=seed, workers=1, **options)


def _figures(measure, name, truths):
    for key, truth in truths.items():
        yield Figure(f"{measure.kind}: {key}", *measure.statistics[name][key], truth)


def _gene(made, start, lost=1.0):
    laws = {"make": "-> X; k", "lose": "X -> ; g*X"}
    return sbmlssa.build(laws, values={"X": start, "k": made, "g": lost})


def _of_poisson(runs, mean, lifetime=1.0):
    yield from _figures(runs.fano("X"), "X", {"Fano factor": 1, "mean": mean})
    yield from _figures(runs.autocorrelation("X"), "X", {"time to 1/e": lifetime})


def _time_to_fall(correlation, longest):
    lags = np.linspace(0, longest, 400)
    first = next(lag for lag in lags if correlation(lag) < 1 / math.e)
    return optimize.brentq(lambda lag: correlation(lag) - 1 / math.e, first - lags[1], first)


def far_start(rng, seed):
    """Short runs that start far from the mean."""
    mean, t_end = between(rng, 5, 1000), between(rng, 12, 60)
    model = _gene(mean, round(mean * rng.choice([0, 4])))
    runs = _runs(model, t_end, seed, points=201, runs=round(between(rng, 60, 600)))
    yield from _of_poisson(runs, mean)


def start_at_the_mean(rng, seed):
    """Only the variances and the covariance have a transient."""
    m, burst, g = round(between(rng, 3, 30)), between(rng, 1, 5), between(rng, 0.15, 0.6)
    p = round(m * burst / g)
    laws = {"m": f"-> M; {m}", "dm": "M -> ; M", "p": "M -> M + P; b*M", "dp": "P -> ; g*P"}
    model = sbmlssa.build(laws, values={"M": m, "P": p, "b": p * g / m, "g": g})
    runs = _runs(model, between(rng, 8, 25) / g, seed, points=301, runs=400)
    drift = np.array([[-1, 0], [p * g / m, -g]])
    at_rest = linalg.solve_continuous_lyapunov(drift, -np.diag([2 * m, 2 * p * g]))

    def later(lag):
        return (linalg.expm(drift * lag) @ at_rest)[1, 0] / math.sqrt(at_rest.diagonal().prod())

    lag = optimize.minimize_scalar(lambda lag: -later(lag), bounds=(0, 3 / g)).x
    yield from _figures(runs.fano("P"), "P", {"Fano factor": at_rest[1, 1] / p})
    yield from _figures(runs.correlation(), "M, P", {"correlation": later(0)})
    yield from _figures(runs.cross_correlation(), "M, P", {"strongest": later(lag), "its lag": lag})


def slow_tail(rng, seed):
    """A quick rise hides a small, slow one."""
    mean, slow = between(rng, 50, 300), between(rng, 5, 15)
    extra = rng.uniform(0.5, 3) * mean**0.5
    laws = {"make": f"-> X; {mean}", "lose": "X -> ; X", "store": f"-> S; {extra}"}
    model = sbmlssa.build(laws | {"free": f"S -> X; S/{slow}"}, values={"X": 0, "S": 0})
    runs = _runs(model, slow * between(rng, 10, 20), seed, points=601, runs=100, record=["X"])
    yield from _of_poisson(runs, mean + extra)


def dose(rng, seed):
    """Rates change in mid-run, at times with the same mean."""
    mean, faster, t_end = between(rng, 10, 100), between(rng, 1.5, 3), between(rng, 60, 150)
    after = mean * rng.choice([1, 0.4, 2])
    changes = {"k": after * faster, "g": faster}
    model = _gene(mean, 0).with_event("dose", at=t_end * rng.uniform(0.2, 0.65), set=changes)
    yield from _of_poisson(_runs(model, t_end, seed, points=1001, runs=60), after, 1 / faster)


def coarse_samples(rng, seed):
    """One to three samples in a correlation time of two parts."""
    slow, step = between(rng, 1.5, 6), between(rng, 0.4, 1)
    laws = {"a": "-> A; 10", "da": "A -> ; A", "b": f"-> B; {10 / slow}", "db": f"B -> ; B/{slow}"}
    model = sbmlssa.build(laws, values={"A": 10, "B": 10})
    runs = _runs(model, 300 * step, seed, points=301, runs=400, record=["A + B"])
    truth = _time_to_fall(lambda lag: (math.exp(-lag) + math.exp(-lag / slow)) / 2, slow)
    yield from _figures(runs.autocorrelation(), "A + B", {"time to 1/e": truth})


def few_runs(rng, seed):
    """One to six runs, whose errors come from their stretches."""
    mean, count = between(rng, 3, 300), int(rng.choice([1, 1, 2, 3, 6]))
    t_end = between(rng, 400, 1200) / count
    yield from _of_poisson(_runs(_gene(mean, 0), t_end, seed, points=3001, runs=count), mean)


def rare_bursts(rng, seed):
    """Bursts look like changes, and the times are uneven."""
    rate, size = between(rng, 0.05, 1), between(rng, 3, 30)
    laws = {"burst": f"-> geometric({size}) X; {rate}", "lose": "X -> ; X"}
    times = np.geomspace(0.01, between(rng, 100, 300), 400)
    runs = _runs(sbmlssa.build(laws, values={"X": 0}), None, seed, times=times, runs=100)
    yield from _figures(runs.fano(), "X", {"Fano factor": 1 + size, "mean": rate * size})


def unlike_cells(rng, seed):
    """Each antithetic pair of runs has a rate of its own."""
    mean, shape = between(rng, 10, 100), between(rng, 5, 100)
    model = _gene(mean, 0).with_values({"k": rng.gamma(shape, mean / shape, 150).repeat(2)})
    runs = _runs(model, between(rng, 15, 50), seed, antithetic=True)
    yield from _figures(runs.fano(), "X", {"Fano factor": 1 + mean / shape, "mean": mean})


def delayed_copy(rng, seed):
    """A delay puts a sharp peak between two samples."""
    wait, g = between(rng, 1, 5), between(rng, 3, 30)
    laws = {"make": "-> X; 5", "lose": "X -> ; X", "copy": "X -> X + Y; 3*g*X", "go": "Y -> ; g*Y"}
    model = sbmlssa.build(laws, values={"X": 0, "Y": 0, "g": g}).with_delay("copy", wait)
    runs = _runs(model, 60, seed, points=round(between(rng, 200, 800)), runs=40)
    past = math.log(2 * g / (g + 1)) / (g - 1)  # the peak's lag, beyond the delay
    strongest = math.exp(-past) * math.sqrt(3 / (1 + 3 * g / (1 + g)))
    truths = {"strongest": strongest, "its lag": wait + past}
    yield from _figures(runs.cross_correlation(), "X, Y", truths)


def driven_gene(rng, seed):
    """A weak drive in much noise, or a strong one for few cycles."""
    mean, period, depth = between(rng, 3, 500), between(rng, 8, 30), rng.uniform(0.6, 0.9)
    law = f"-> X; {mean}*(1 + {depth}*sin(2*pi*time/{period}))"
    model = sbmlssa.build({"make": law, "lose": "X -> ; X"}, values={"X": 0})
    cycles = between(rng, 6, 12) if mean > 50 else between(rng, 20, 40)
    runs = _runs(model, cycles * period, seed, points=1501, runs=int(rng.choice([3, 12, 30])))
    w = 2 * math.pi / period
    swing = (mean * depth) ** 2 / (1 + w * w) / 2  # the variance of the mean over a cycle

    def correlation(lag):
        return (mean * math.exp(-lag) + swing * math.cos(w * lag)) / (mean + swing)

    fall = _time_to_fall(correlation, period / 2)
    yield from _figures(runs.periods(), "X", {"mean": period})
    yield from _figures(runs.spectrum(), "X", {"peak frequency": 1 / period})
    yield from _figures(runs.fano(), "X", {"Fano factor": 1 + swing / mean, "mean": mean})
    yield from _figures(runs.autocorrelation(), "X", {"time to 1/e": fall})


def few_cycles(rng, seed):
    """Spikes at Erlang intervals, from a common start."""
    stages, cycles = round(between(rng, 10, 150)), between(rng, 6, 25)
    laws = {"tick": f"-> N; {stages}", "lose": "X -> ; 10*X"}
    model = sbmlssa.build(laws, values={"N": 0, "X": 0})
    model = model.with_event("fire", when=f"N >= {stages}", set={"N": 0, "X": "X + 200"})
    runs = _runs(model, cycles, seed, points=round(60 * cycles), runs=200, record=["X"])
    yield from _figures(runs.periods(), "X", {"mean": 1, "cv": stages**-0.5})


def resonance(rng, seed):
    """The broad spectral peak of one molecule that goes round a ring."""
    size = int(rng.integers(6, 25))
    laws = {f"r{i}": f"S{i} -> S{(i + 1) % size}; {size}*S{i}" for i in range(size)}
    model = sbmlssa.build(laws, values={f"S{i}": int(i == 0) for i in range(size)})
    half = " + ".join(f"S{i}" for i in range(size // 2))
    count = int(rng.choice([1, 4, 40]))
    t_end = between(rng, 300, 1200) / count**0.7
    runs = _runs(model, t_end, seed, points=round(20 * t_end), runs=count, record=[half])
    rates = size * (np.exp(2j * np.pi * np.arange(1, size) / size) - 1)
    shares = np.abs(np.fft.fft(np.arange(size) < size // 2)[1:]) ** 2
    places = np.linspace(0.3, 2, 3401)
    power = (shares / (2j * np.pi * places[:, None] - rates)).real.sum(axis=1)
    yield from _figures(runs.spectrum(), half, {"peak frequency": places[power.argmax()]})


FAMILIES = [
    *(far_start, start_at_the_mean, slow_tail, dose, coarse_samples, few_runs, rare_bursts),
    *(unlike_cells, delayed_copy, driven_gene, few_cycles, resonance),
]
