"""The library's models that come in any size."""

import hashlib
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import limits
from ...errors import LimitError, OptionError
from ...model import expr as ex
from ...model.network import COUNTED, Elementary, Network, Variable, stored_species

_Column = int | NDArray[np.intp]  # a single number holds for every reaction


class _Block(NamedTuple):
    """Reactions in columns. Rates and species are given by position, and -1 is no species."""

    rate: _Column
    first: _Column
    second: _Column = -1
    product: _Column = -1
    other_product: _Column = -1


def _network(
    name: str,
    starts: dict[str, int],
    rates: dict[str, float],
    reactions: Sequence[_Block],
) -> Network:
    blocks = [np.stack(np.broadcast_arrays(*block)) for block in reactions]
    rate, first, second, *products = np.concatenate(blocks, axis=1).astype(np.int32)
    made = np.stack(products, axis=1).ravel()
    numbers = np.arange(1, len(rate) + 1, dtype=np.int32)
    owners = np.repeat(numbers - 1, 2)[made >= 0]
    species, amounts = zip(*(stored_species(n, ex.num(x)) for n, x in starts.items()), strict=True)
    constants = tuple(map(ex.var, rates))
    parameters = [Variable(key, ex.num(value), "parameter") for key, value in rates.items()]
    return Network(
        name=name,
        conventions=COUNTED,
        digest=hashlib.sha256(name.encode()).hexdigest(),
        species=species,
        variables=(*parameters, *amounts),
        elementary=Elementary(numbers, constants, rate, first, second, owners, made[made >= 0]),
    )


def _check(option: str, size: int, least: int, reactions: int) -> None:
    """Refuse a `size` below `least`, or one that would give too many `reactions`."""
    if size < least:
        raise OptionError(f"{option} must be at least {least}, not {size}.")
    if reactions > limits.FAMILY_REACTIONS:
        raise LimitError(
            f"{option}={size} gives {reactions:,} reactions, and the limit is "
            f"{limits.FAMILY_REACTIONS:,}. Choose a smaller size."
        )


def _pairs(n: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Every ordered pair of two different numbers below n, as two columns."""
    sources, targets = np.nonzero(~np.eye(n, dtype=bool))
    return sources, targets


def _draws(seed: int, count: int, below: int) -> list[int]:
    """Python promises that random() gives the same numbers in every version."""
    stream = random.Random(seed)
    return [int(stream.random() * below) for _ in range(count)]


def fully_connected(n: int) -> Network:
    """Each of n species turns into every other."""
    _check("n", n, 2, n * (n - 1))
    sources, targets = _pairs(n)
    starts = {f"S{i + 1}": 100 for i in range(n)}
    return _network(
        f"fully_connected:n={n}",
        starts,
        {"k": 1.0},
        [_Block(rate=0, first=sources, product=targets)],
    )


def multiscale(m: int, seed: int) -> Network:
    """Five fast species turn into each other, and each catalyses some of m slow conversions."""
    _check("m", m, 2, 10 * m)  # a species costs as much as ten reactions
    sources, targets = _pairs(5)
    slow = np.arange(m)
    partners, steps = np.split(np.array(_draws(seed, 2 * m, 5 * (m - 1))), 2)
    made = (slow + 1 + steps % (m - 1)) % m
    starts = {f"A{i + 1}": 1000 for i in range(5)} | {f"B{j + 1}": 100 for j in range(m)}
    reactions = [
        _Block(rate=0, first=sources, product=targets),
        _Block(rate=1, first=partners % 5, second=5 + slow, product=5 + made),
    ]
    return _network(f"multiscale:m={m},seed={seed}", starts, {"fast": 1.0, "slow": 1e-8}, reactions)


def linear_chain(n: int, seed: int) -> Network:
    """A ring of n first-order reactions, with random starting counts."""
    _check("n", n, 2, 10 * n)
    ring = np.arange(n)
    starts = {f"S{i + 1}": count for i, count in enumerate(_draws(seed, n, 10_001))}
    reactions = [_Block(rate=0, first=ring, product=(ring + 1) % n)]
    return _network(f"linear_chain:n={n},seed={seed}", starts, {"k": 1.0}, reactions)


def colloidal(n: int) -> Network:
    """Clusters of up to n particles join in pairs, and split in two."""
    _check("n", n, 2, 2 * (n * n // 4))
    small, large = np.triu_indices(n)  # a species' position is its size less one
    fits = small + large + 2 <= n
    small, large = small[fits], large[fits]
    joined = small + large + 1
    # Two equal clusters join at c·X(X − 1)/2, the number of their pairs.
    reactions = [
        _Block(rate=np.where(small == large, 1, 0), first=small, second=large, product=joined),
        _Block(rate=2, first=joined, product=small, other_product=large),
    ]
    return _network(
        f"colloidal:n={n}",
        {f"S{i + 1}": 1000 for i in range(n)},
        {"join": 1.0, "join_equal": 0.5, "split": 1.0},
        reactions,
    )
