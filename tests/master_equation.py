"""Random small networks, and their exact distributions, computed without sbmlssa."""

import itertools
import math
import random
from typing import NamedTuple

import numpy as np
from helpers import event, model
from scipy.integrate import solve_ivp

NAMES, MOLECULES, T_END = "ABC", 8, 1.0
STATES = [s for s in itertools.product(range(MOLECULES + 1), repeat=3) if sum(s) <= MOLECULES]
INDEX = {state: i for i, state in enumerate(STATES)}

# (formula, the same in Python). x is the first reactant, y any other species, and t is time.
LAWS = [
    ("{x}", lambda x, y: x),
    ("{x}*{y}/2", lambda x, y: x * y / 2),
    ("3*{x}/(2 + {x})", lambda x, y: 3 * x / (2 + x)),
    ("4*{x}^2.5/(3^2.5 + {x}^2.5)", lambda x, y: 4 * x**2.5 / (3**2.5 + x**2.5)),
    ("2*{x}/(1 + ({y}/2)^3)", lambda x, y: 2 * x / (1 + (y / 2) ** 3)),
    ("6*{x}/(1 + {x} + {x}^2/4)", lambda x, y: 6 * x / (1 + x + x * x / 4)),
    ("piecewise(4, {y} == 2, 1)", lambda x, y: 4 if y == 2 else 1),
    ("{x}*(9 - {y})/6", lambda x, y: x * (9 - y) / 6),
    ("2*exp(-abs({x} - {y})/2)", lambda x, y: 2 * math.exp(-abs(x - y) / 2)),
]
DRIVES = [
    ("(1 + sin(9*time))", lambda t: 1 + math.sin(9 * t)),
    ("piecewise(3, time > 0.5, 0)", lambda t: 3.0 * (t > 0.5)),
    ("2*time", lambda t: 2 * t),
]
SWAP_TIME, THRESHOLD = 0.25, 4


class Reaction(NamedTuple):
    taken: tuple[int, ...]
    given: tuple[int, ...]
    other: int
    constant: float
    law: int
    drive: int | None


class Network(NamedTuple):
    """No reaction adds molecules, so the states are few."""

    reactions: list[Reaction]
    swaps: bool  # at SWAP_TIME, A and B change places and every rate gains half
    resets: bool  # once C reaches THRESHOLD, it all becomes A
    padded: bool = False  # with reactions that never fire, so that a reset renews only some rates

    @classmethod
    def drawn(cls, seed):
        below = lambda n, stream=random.Random(seed): int(stream.random() * n)  # noqa: B008, E731
        timed, reactions = seed % 3 == 2, []
        for number in range(3 + below(3)):
            first = number % 3
            taken = (first, below(3))[: 1 + (number > 2 and below(2))]
            given = ((first + 1 + below(2)) % 3, below(3))[
                : len(taken) - (number > 2 and below(3) == 0)
            ]
            law = below(2) if seed % 3 == 0 else below(len(LAWS))
            drive = below(len(DRIVES)) if timed and below(2) else None
            reactions.append(
                Reaction(taken, given, (first + 1 + below(2)) % 3, 0.4 + below(12) / 10, law, drive)
            )
        return cls(reactions, bool(below(2)), bool(below(2)))

    def loaded(self):
        texts = []
        for each in self.reactions:
            left, right = (" + ".join(NAMES[i] for i in side) for side in (each.taken, each.given))
            law = LAWS[each.law][0].format(x=NAMES[each.taken[0]], y=NAMES[each.other])
            drive = "" if each.drive is None else "*" + DRIVES[each.drive][0]
            texts.append(f"{left} -> {right}; gain*{each.constant}*({law}){drive}")
        events = [event(f"time >= {SWAP_TIME}", A="B", B="A", gain="1.5")] * self.swaps
        events += [event(f"C >= {THRESHOLD}", A="A + C", C="0")] * self.resets
        texts += ["Z -> ; Z"] * 32 * self.padded
        species = {"A": 6, "B": 2, "C": 0, "Z": 0}
        return model(*texts, species=species, values={"gain": 1}, events=events)

    def _generator(self, reaction):
        matrix = np.zeros((len(STATES), len(STATES)))
        for state in STATES:
            after = np.array(state) - np.bincount(reaction.taken, minlength=3)
            if (after >= 0).all():
                a, b, c = after + np.bincount(np.array(reaction.given, int), minlength=3)
                target = (a + c, b, 0) if self.resets and c >= THRESHOLD else (a, b, c)
                rate = reaction.constant * LAWS[reaction.law][1](
                    state[reaction.taken[0]], state[reaction.other]
                )
                matrix[INDEX[target], INDEX[state]] += rate
                matrix[INDEX[state], INDEX[state]] -= rate
        return matrix

    def distribution(self):
        """The probability of each of STATES at T_END."""
        parts = [
            (self._generator(r), DRIVES[r.drive][1] if r.drive is not None else lambda t: 1)
            for r in self.reactions
        ]
        p, gain = np.zeros(len(STATES)), 1.0
        p[INDEX[6, 2, 0]] = 1
        for start, end in itertools.pairwise([0, SWAP_TIME, 0.5, T_END]):
            if start == SWAP_TIME and self.swaps:
                p, gain = p[[INDEX[b, a, c] for a, b, c in STATES]], 1.5

            def change(t, p, gain=gain, start=start):
                return gain * sum(
                    drive(max(t, start + 1e-12)) * (matrix @ p) for matrix, drive in parts
                )

            p = solve_ivp(change, (start, end), p, rtol=1e-9, atol=1e-12).y[:, -1]
        return p
