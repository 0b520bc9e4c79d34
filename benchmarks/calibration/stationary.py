"""Stationary means, where runs or a projection would stay near their start."""

import math

import numpy as np

from sbmlssa import build, distribution, stationary

from .chains import mean_at_rest
from .trials import Figure, between


def _figure(model, t_end, runs, seed, truth):
    found = stationary(model, t_end, runs=runs, record="X", seed=seed, workers=1)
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


FAMILIES = slow_start, two_basins, slow_switch, rare_bursts, deep_valley
