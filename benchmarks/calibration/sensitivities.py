"""Derivatives for which a step of 5% is too long, or too short."""

import math

from sbmlssa import build, sensitivities

from .trials import Figure, between


def _figure(model, name, t_end, seed, truth):
    found = sensitivities(model, name, t_end, points=2, record="X", seed=seed, workers=1)
    return Figure("derivative", found.derivative["X"][name][-1], found.sem["X"][name][-1], truth)


def near_balance(rng, seed):
    """Births and deaths nearly cancel, so a small step does much."""
    net, start, t_end = rng.uniform(-0.03, 0.03), round(between(rng, 10, 40)), between(rng, 10, 40)
    laws = {"birth": f"X -> 2 X; {1 + net}*X", "death": "X -> ; d*X"}
    model = build(laws, values={"X": start, "d": 1})
    yield _figure(model, "d", t_end, seed, -t_end * start * math.exp(net * t_end))


def steep_law(rng, seed):
    """The parameter is the threshold of a steep Hill function."""
    hill, half = rng.integers(10, 80), rng.uniform(0.98, 1.02)
    model = build({"make": f"-> X; 300/(1 + K^{hill})"}, values={"X": 0, "K": half})
    yield _figure(model, "K", 1, seed, -300 * hill * half ** (hill - 1) / (1 + half**hill) ** 2)


def time_of_a_dose(rng, seed):
    """An event comes just before the sample, which makes a kink."""
    rate, gap = between(rng, 20, 300), between(rng, 0.01, 1)
    model = build({"make": "-> X; k"}, values={"X": 0, "k": 0, "start": 10 - gap})
    model = model.with_event("dose", when="time >= start", set={"k": rate})
    yield _figure(model, "start", 10, seed, -rate)


def rare_flip(rng, seed):
    """The parameter is a rate at which hardly any run fires."""
    flip = between(rng, 1e-8, 1e-3)
    laws = {"flip": "Off -> On; f*Off", "make": "On -> On + X; 100*On", "leak": "-> X; 20"}
    model = build(laws, values={"Off": 1, "On": 0, "X": 0, "f": flip})
    yield _figure(model, "f", 2, seed, 200 - 800 * flip / 3)  # to first order in the rate


FAMILIES = near_balance, steep_law, time_of_a_dose, rare_flip
