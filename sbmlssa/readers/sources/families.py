"""The library's models that come in any size."""

import hashlib
import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import limits
from ...errors import LimitError, OptionError
from ...model import expr as ex
from ...model.network import COUNTED, Elementary, Network, Variable, stored_species


def _network(
    name: str,
    starts: dict[str, int],
    rates: dict[str, float],
    reactions: Sequence[tuple[Any, ...]],
) -> Network:
    """`reactions` holds blocks of (rate, first, second, product, other product) columns."""
    blocks = [np.stack(np.broadcast_arrays(*block)) for block in reactions]
    rate, first, second, *products = np.concatenate(blocks, axis=1).astype(np.int32)
    made = np.stack(products, axis=1).ravel()
    numbers = np.arange(1, len(rate) + 1, dtype=np.int32)
    owners = np.repeat(numbers - 1, 2)[made >= 0]
    species, amounts = zip(*(stored_species(n, ex.num(x)) for n, x in starts.items()), strict=True)
    constants = tuple(map(ex.var, rates))
    return Network(
        name=name,
        conventions=COUNTED,
        digest=hashlib.sha256(name.encode()).hexdigest(),
        species=species,
        variables=(*(Variable(k, ex.num(v), "parameter") for k, v in rates.items()), *amounts),
        elementary=Elementary(numbers, constants, rate, first, second, owners, made[made >= 0]),
    )


def _check(option: str, size: int, least: int, reactions: int) -> None:
    if size < least:
        raise OptionError(f"{option} must be at least {least}, not {size}.")
    if reactions > limits.FAMILY_REACTIONS:
        raise LimitError(
            f"{option}={size} gives {reactions:,} reactions, and the limit is "
            f"{limits.FAMILY_REACTIONS:,}. Choose a smaller size."
        )


def _pairs(n: int) -> tuple[Any, Any]:
    sources, targets = np.nonzero(~np.eye(n, dtype=bool))
    return sources, targets


def _draws(seed: int, count: int, below: int) -> list[int]:
    """Python promises that random() gives the same numbers in every version."""
    stream = random.Random(seed)
    return [int(stream.random() * below) for _ in range(count)]


def fully_connected(n: int) -> Network:
    _check("n", n, 2, n * (n - 1))
    sources, targets = _pairs(n)
    starts = {f"S{i + 1}": 100 for i in range(n)}
    return _network(f"fully_connected:n={n}", starts, {"k": 1.0}, [(0, sources, -1, targets, -1)])


def multiscale(m: int, seed: int) -> Network:
    _check("m", m, 2, 10 * m)  # a species costs as much as ten reactions
    sources, targets = _pairs(5)
    slow = np.arange(m)
    partners, steps = np.split(np.array(_draws(seed, 2 * m, 5 * (m - 1))), 2)
    made = (slow + 1 + steps % (m - 1)) % m
    starts = {f"A{i + 1}": 1000 for i in range(5)} | {f"B{j + 1}": 100 for j in range(m)}
    reactions = [(0, sources, -1, targets, -1), (1, partners % 5, 5 + slow, 5 + made, -1)]
    return _network(f"multiscale:m={m},seed={seed}", starts, {"fast": 1.0, "slow": 1e-8}, reactions)


def linear_chain(n: int, seed: int) -> Network:
    _check("n", n, 2, 10 * n)
    ring = np.arange(n)
    starts = {f"S{i + 1}": count for i, count in enumerate(_draws(seed, n, 10_001))}
    reactions = [(0, ring, -1, (ring + 1) % n, -1)]
    return _network(f"linear_chain:n={n},seed={seed}", starts, {"k": 1.0}, reactions)


def colloidal(n: int) -> Network:
    _check("n", n, 2, 2 * (n * n // 4))
    small, large = np.triu_indices(n)  # a species' position is its size less one
    small, large = small[small + large + 2 <= n], large[small + large + 2 <= n]
    joined = small + large + 1
    # Two equal clusters join at c·X(X − 1)/2, the number of their pairs.
    reactions = [
        (np.where(small == large, 1, 0), small, large, joined, -1),
        (2, joined, -1, small, large),
    ]
    return _network(
        f"colloidal:n={n}",
        {f"S{i + 1}": 1000 for i in range(n)},
        {"join": 1.0, "join_equal": 0.5, "split": 1.0},
        reactions,
    )
