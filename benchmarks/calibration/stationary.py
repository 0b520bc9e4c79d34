"""Stationary means, where runs or a projection would stay near their start."""

import math

import numpy as np

from sbmlssa import build, distribution, stationary

from .chains import mean_at_rest
from .trials import Figure, between


def _figure(model, t_end, runs, seed, truth, **options):
    found = stationary(model, t_end, runs=runs, record="X", seed=seed, workers=1, **options)
    return Figure("mean", found.mean["X"], found.sem["X"], truth, 1e-8 * truth)


def _self_activating(rng, size):
    """(a gene with two basins, which starts in one of them; its mean)."""
    half, x = size * rng.uniform(0.5, 0.62), np.arange(2 * size + 100.0)
    law = f"{size}*(0.12 + X^4/({half}^4 + X^4))"
    model = build({"make": f"-> X; {law}", "lose": "X -> ; X"}, values={"X": rng.choice([0, size])})
    return model, mean_at_rest(size * (0.12 + x**4 / (half**4 + x**4)), x)


def slow_start(rng, seed):
    """The start is far off, and takes most of the time to fade."""
    life, mean = between(rng, 3, 30), between(rng, 5, 100)
    laws = {"make": f"-> X; {mean / life}", "lose": f"X -> ; X/{life}"}
    model = build(laws, values={"X": round(mean * between(rng, 0.01, 30))})
    yield _figure(model, 100, int(between(rng, 1, 200)), seed, mean)


def two_basins(rng, seed):
    """Runs stay in one basin of a gene that activates itself."""
    model, truth = _self_activating(rng, round(between(rng, 30, 1000)))
    yield _figure(model, 100, 4, seed, truth)


def slow_switch(rng, seed):
    """A promoter with three slow states, and a delay."""
    rates = between(rng, 1e-9, 1e-4) * np.array([between(rng, 0.2, 5) for _ in range(3)])
    laws = {f"turn{i}": f"G{i} -> G{(i + 1) % 3}; {rate}*G{i}" for i, rate in enumerate(rates)}
    laws |= {"make": "-> X; 2 + 10*G1 + 25*G2", "lose": "X -> ; X"}
    model = build(laws, values={"G0": 1, "G1": 0, "G2": 0, "X": 0}).with_delay("make", 0.5)
    yield _figure(model, 200, 4, seed, np.average([2, 12, 27], weights=1 / rates))


def brief_steps(rng, seed):
    """A promoter opens through up to four brief states, or at once, and a step has a delay."""
    steps, back, onward = rng.integers(1, 5), between(rng, 1, 1e6), between(rng, 1e-7, 1e-3)
    opening = 1e-5 * (onward / (1 + onward)) ** steps
    direct, closing = opening * between(rng, 0.01, 3), opening * between(rng, 0.3, 3)
    laws = {"first": "G0 -> G1; 1e-5*G0", "direct": f"G0 -> G{steps + 1}; {direct}*G0"}
    for i in range(1, steps + 1):
        laws[f"on{i}"] = f"G{i} -> G{i + 1}; {back * onward}*G{i}"
        laws[f"back{i}"] = f"G{i} -> G0; {back}*G{i}"
    on = f"G{steps + 1}"
    laws |= {
        "close": f"{on} -> G0; {closing}*{on}",
        "make": f"-> X; 5 + 20*{on}",
        "lose": "X -> ; X",
    }
    values = {f"G{i}": int(i == 0) for i in range(steps + 2)} | {"X": 5}
    model = build(laws, values=values).with_delay("make", 0.5)
    yield _figure(model, 200, 4, seed, 5 + 20 / (1 + closing / (opening + direct)))


def slow_total(rng, seed):
    """Two forms turn into each other quickly, and their total changes very slowly."""
    mean, pace = between(rng, 5, 100), between(rng, 1e-12, 1e-4)
    laws = {"to": "X -> Y; X", "fro": "Y -> X; Y", "make": f"-> X; {pace * mean}"}
    start = {"X": round(mean * between(rng, 0.5, 8)), "Y": 0}
    yield _figure(build(laws | {"lose": f"X -> ; {pace}*X"}, values=start), 100, 4, seed, mean)


def dying_out(rng, seed):
    """A population can die out, which frees the gene that it held back."""
    size, mean = round(between(rng, 20, 300)), between(rng, 5, 20)
    laws = {"birth": "N -> 2 N; 2*N", "death": f"N -> ; N + N*N/{size}"}
    laws |= {"make": f"-> X; {mean}/(1 + N/{size})", "lose": "X -> ; X"}
    yield _figure(build(laws, values={"N": size, "X": 0}), 100, 4, seed, mean)


def latch(rng, seed):
    """Past a threshold that no run reaches, an event or a reaction turns a gene down for good."""
    mean, low = between(rng, 5, 100), between(rng, 2, 10)
    is_past = f"Y > {round(mean + between(rng, 4, 15) * mean**0.5)}"
    laws = {"in": f"-> Y; {mean}", "out": "Y -> ; Y", "make": f"-> X; {low}*(1 + G)"}
    laws, values = laws | {"lose": "X -> ; X"}, {"G": 1, "Y": 0, "X": 0}
    if rng.random() < 0.5:
        model = build(laws, values).with_event("down", is_past, {"G": 0})
    else:
        model = build(laws | {"down": f"G -> ; G*({is_past})"}, values)
    yield _figure(model, 100, 4, seed, low)


def survivors(rng, seed):
    """Until `stop`, in a population of which some runs die out."""
    size = round(between(rng, 26, 100))
    model = build({"birth": "X -> 2 X; 2*X", "death": f"X -> ; X + X*X/{size}"}, values={"X": size})
    x = np.arange(1.0, 4 * size)
    up, down = 2 * x * (x < x[-1]), x + x * x / size
    rates, modes = np.linalg.eig(np.diag(up[:-1], -1) + np.diag(down[1:], 1) - np.diag(up + down))
    lasting = np.abs(modes[:, rates.real.argmax()])
    runs = int(between(rng, 1, 300))
    yield _figure(model, 100, runs, seed, np.average(x, weights=lasting), stop="X == 0")


def rare_bursts(rng, seed):
    """A promoter is seldom on, briefly, and then makes very much."""
    on, share = between(rng, 1e-6, 1e-2), between(rng, 0.05, 0.5)
    laws = {"on": f"Off -> On; {on}*Off", "off": "On -> Off; On", "lose": "X -> ; X"}
    rate = min(10 * share / on, 2000)
    model = build(laws | {"make": f"-> X; 10 + {rate}*On"}, values={"Off": 1, "On": 0, "X": 10})
    yield _figure(model, 200, 8, seed, 10 + rate * on / (1 + on))


def deep_valley(rng, seed):
    """By projection: the other basin lies beyond any float."""
    model, truth = _self_activating(rng, round(between(rng, 1e3, 5e4)))
    yield Figure(
        "mean", distribution(model, math.inf, workers=1).mean["X"][0], 0, truth, 1e-7 * truth
    )


FAMILIES = (
    slow_start,
    two_basins,
    slow_switch,
    brief_steps,
    slow_total,
    dying_out,
    latch,
    survivors,
    rare_bursts,
    deep_valley,
)
