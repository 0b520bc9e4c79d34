"""Random stiff networks, their exact moments, and a leap that is known to lose their noise.

Nothing here simulates with sbmlssa.
"""

import random
from typing import NamedTuple

import numpy as np
import sympy
from helpers import model
from scipy.linalg import expm

NAMES = "ABCD"
TIMES = np.array([0.3, 1.0, 3.0])


class Network(NamedTuple):
    reactions: list[tuple[str, str, str]]  # (reactants, products, law); "AA" is two of A
    start: list[int]

    def loaded(self):
        texts = (f"{' + '.join(a)} -> {' + '.join(b)}; {law}" for a, b, law in self.reactions)
        return model(*texts, species=dict(zip(NAMES, self.start, strict=True)))

    def changes(self):
        return np.array([[b.count(n) - a.count(n) for a, b, _ in self.reactions] for n in NAMES])

    def functions(self):
        """Of states (run, species): the rates (run, reaction), and their derivatives."""
        names = sympy.symbols(" ".join(NAMES))
        laws = [sympy.sympify(law) for _, _, law in self.reactions]

        def of_states(expressions):
            function = sympy.lambdify(names, expressions)
            return lambda x: np.stack(np.broadcast_arrays(*function(*x.T), x[:, 0])[:-1], axis=1)

        slopes = of_states([law.diff(name) for law in laws for name in names])
        return of_states(laws), lambda x: slopes(x).reshape(len(x), len(laws), len(names))


def _powers(seed):
    stream = random.Random(seed)
    return stream, lambda low, high: float(f"{10 ** (low + (high - low) * stream.random()):.3g}")


def linear(seed):
    """A chain with fast pairs, a catalyst, and in every other one a short-lived intermediate."""
    stream, power = _powers(seed)
    a, b, c, d = sorted(NAMES, key=lambda _: stream.random())
    size, fast = power(4, 8), power(2, 6)
    reactions = [
        ("", a, f"{size * power(-0.5, 0.5)}"),
        (a, b, f"{fast}*{a}"),
        (b, a, f"{fast * power(-1, 1)}*{b}"),
        (b, c, f"{power(-0.5, 0.5)}*{b}"),
        (c, d, f"{size * power(-1, 0.5) if seed % 2 else power(0, 3)}*{c}"),
        (d, "", f"{power(-0.5, 3)}*{d}"),
        (b, b + d, f"{power(-1, 1)}*{b}"),
    ]
    return Network(reactions, [int(size) * (name == a) for name in NAMES])


def nonlinear(seed):
    """Fast binding or dimerisation under slow laws that saturate, small enough for exact runs."""
    stream, power = _powers(seed)
    a, b, c, d = sorted(NAMES, key=lambda _: stream.random())
    size, fast = round(power(3, 3.3)), power(1.9, 2.1)
    pair, law = (a + b, f"{a}*{b}") if seed % 2 else (a + a, f"{a}*({a} - 1)")
    reactions = [
        (pair, c, f"{fast * power(-0.3, 0.3) / size}*{law}"),
        (c, pair, f"{fast}*{c}"),
        ("", a, f"{size * power(-0.3, 0.3)}/(1 + ({d}/{size // 2})^2)"),
        (a, "", f"{power(-0.5, 0)}*{a}"),
        (c, d + b, f"{size * power(-0.3, 0.3)}*{c}/({size // 2} + {c})"),
        (d, "", f"{power(-0.3, 0.5)}*{d}"),
    ]
    return Network(reactions, [size * (name in (a, b)) for name in NAMES])


def exact_moments(network):
    """(means, deviations) by (time, species), of a linear network, whose moments are closed."""
    rates, slopes = network.functions()
    zero, changes, n = np.zeros((1, len(NAMES))), network.changes(), len(NAMES)
    affine = np.column_stack([slopes(zero)[0], rates(zero)[0]])  # the rates, of (means, 1)
    drift = changes @ affine
    system = np.zeros((n + 1 + n * n,) * 2)
    system[:n, : n + 1] = drift
    system[n + 1 :, : n + 1] = np.einsum("ij,kj,jm->ikm", changes, changes, affine).reshape(
        n * n, -1
    )
    system[n + 1 :, n + 1 :] = np.kron(drift[:, :n], np.eye(n)) + np.kron(np.eye(n), drift[:, :n])
    start = np.concatenate([network.start, [1], np.zeros(n * n)])
    moments = np.array([expm(system * t) @ start for t in TIMES])
    return moments[:, :n], np.sqrt(moments[:, n + 1 :: n + 1])


def implicit_euler_leaps(network, runs, step=0.02):
    """Samples (run, time, species), by one Newton step for each leap (Rathinam et al., 2003)."""
    (rates, slopes), changes = network.functions(), network.changes()
    stream, samples = np.random.default_rng(1), []
    x = np.tile(np.array(network.start, float), (runs, 1))
    for count in np.rint(np.diff(TIMES, prepend=0) / step).astype(int):
        for _ in range(count):
            moves = stream.poisson(step * np.maximum(rates(x), 0)) @ changes.T
            matrix = np.eye(len(NAMES)) - step * changes @ slopes(x)
            x = x + np.linalg.solve(matrix, moves[..., None])[..., 0]
        samples.append(x)
    return np.stack(samples, axis=1)
