"""Models whose master equations have known answers, and a plain solver that shares no code."""

import numpy as np
from scipy import linalg, special, stats

from sbmlssa import build

RATES = {"kon": 0.3, "koff": 0.7, "k": 40.0, "g": 1.0}


def telegraph(**values):
    reactions = {
        "on": "Off -> On; kon*Off",
        "off": "On -> Off; koff*On",
        "make": "On -> On + M; k*On",
        "lose": "M -> ; g*M",
    }
    return build(reactions, values={"Off": 1, "On": 0, "M": 0, **RATES, **values})


def telegraph_at_rest(counts, kon, koff, k, g):
    """Peccoud and Ycart's closed form, after Kummer's transformation."""
    a, b, mean = kon / g, (kon + koff) / g, k / g
    rising = special.gammaln(a + counts) - special.gammaln(a)
    rising -= special.gammaln(b + counts) - special.gammaln(b)
    poisson = counts * np.log(mean) - mean - special.gammaln(counts + 1)
    return np.exp(poisson + rising) * special.hyp1f1(b - a, b + counts, mean)


def births(birth=10.0, death=1.0, start=0, law="b"):
    reactions = {"make": f"-> X; {law}", "lose": "X -> ; d*X"}
    values = {"X": start, "d": death} | ({"b": birth} if "b" in law else {})
    return build(reactions, values=values)


def schloegl(scale=1):
    up, down = f"0.015*X*(X-1)/{scale} + 200*{scale}", f"1e-4*X*(X-1)*(X-2)/6/{scale**2} + 3.5*X"
    return build({"up": f"-> X; {up}", "down": f"X -> ; {down}"}, values={"X": 82 * scale})


def schloegl_rates(scale=1, size=1000):
    x = np.arange(size * scale, dtype=float)
    return 0.015 * x * (x - 1) / scale + 200 * scale, 1e-4 * x * (x - 1) * (
        x - 2
    ) / 6 / scale**2 + 3.5 * x


def futile_cycle():
    reactions = {
        "bind": "E + A -> C; E*A",
        "free": "C -> E + A; C",
        "turn": "C -> E + B; 0.1*C",
        "bind_back": "F + B -> D; F*B",
        "free_back": "D -> F + B; D",
        "turn_back": "D -> F + A; 0.1*D",
    }
    return build(reactions, values={"E": 1, "F": 1, "A": 50, "B": 50, "C": 0, "D": 0})


def isomers():
    return build({"on": "A -> B; 0.12*A", "back": "B -> A; B"}, values={"A": 100, "B": 0})


# (model, end time, condition, probability)
RARE = [
    *(
        (births(1, 0.025, 40), 100, f"X >= {n}", p)
        for n, p in {65: 2.290662e-3, 70: 1.676211e-4, 75: 8.417058e-6, 80: 2.985961e-7}.items()
    ),
    *(
        (futile_cycle(), 100, f"B <= {n}", p)
        for n, p in {40: 4.217990e-2, 35: 1.749126e-3, 30: 2.731533e-5, 25: 1.738153e-7}.items()
    ),
    (isomers(), 10, "B >= 30", 1.191148e-5),
    (schloegl(), 5, "X >= 563", 3.298550e-6),
]


def ladder(up, down):
    """The generator of a count that moves by one, at these rates by count. Columns are sources."""
    matrix = np.diag(up[:-1], -1) + np.diag(down[1:], 1)
    return matrix - np.diag(matrix.sum(axis=0))


def ladder_at_rest(up, down):
    logs = np.append(0, np.log(up[:-1] / down[1:]).cumsum())
    return special.softmax(logs)


def telegraph_at(time, kon, koff, k, g, size=150, start=None):
    """By (gene off or on, count)."""
    counts, unit = np.arange(size, dtype=float), np.eye(size)
    off, on = ladder(0 * counts, g * counts), ladder(0 * counts + k, g * counts)
    matrix = np.block([[off - kon * unit, koff * unit], [kon * unit, on - koff * unit]])
    start = np.eye(2 * size)[0] if start is None else start.ravel()
    return (linalg.expm(matrix * time) @ start).reshape(2, size)


def padded(probabilities, size):
    return np.pad(probabilities, (0, max(size - len(probabilities), 0)))[:size]


def assert_law(found, name, law, point=-1, within=2e-9):
    """Summed over all counts."""
    p = found.probabilities(name)[point]
    assert np.abs(p - law.pmf(np.arange(len(p)))).sum() + law.sf(len(p) - 1) < within


def assert_poisson(found, mean, point=-1, within=2e-9):
    assert_law(found, "X", stats.poisson(mean), point, within)
