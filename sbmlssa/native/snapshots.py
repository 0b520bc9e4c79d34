"""Copying the state that a struct holds, and all that it points at, out of memory and back."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .pointers import Function, Numbers
from .structs import Field, Growing, Mark, Records, Struct, UpTo, layout_of, memory_of

# By the path of each field, such as "watchdog.milestone". It holds no address.
Snapshot = dict[str, int | float | NDArray[np.generic]]


def _state_fields(struct: Struct, prefix: str = "") -> Iterator[tuple[str, Struct, str, Field]]:
    """(path, owner, name, field) of each number and array, with a struct's numbers first."""
    fields = layout_of(type(struct)).fields if struct.address else {}
    for name, field in sorted(fields.items(), key=lambda item: item[1].plain not in (int, float)):
        if any(isinstance(mark, Mark) for mark in field.marks) or issubclass(field.plain, Function):
            continue
        if issubclass(field.plain, Struct):
            yield from _state_fields(getattr(struct, name), f"{prefix}{name}.")
        else:
            yield prefix + name, struct, name, field


def _array_in_use(owner: Struct, name: str, field: Field) -> NDArray[np.generic] | None:
    """None if the field is a number."""
    pointer = getattr(owner, name)
    if not isinstance(pointer, Numbers | Records):
        return None
    limits = [getattr(owner, mark.field) for mark in field.marks if isinstance(mark, UpTo)]
    return pointer.array[: limits[0]] if limits else pointer.array


def snapshot(struct: Struct) -> Snapshot:
    """Of every field that is not marked `Fixed` or `Scratch`."""
    found: Snapshot = {}
    for path, owner, name, field in _state_fields(struct):
        array = _array_in_use(owner, name, field)
        found[path] = getattr(owner, name) if array is None else array.copy()
    return found


class Region(NamedTuple):
    """Of `memory`, the first `words` × used[0] are in use."""

    memory: NDArray[np.int32]
    used: NDArray[np.int64]
    words: int


def regions_of(struct: Struct) -> Iterator[Region]:
    """The memory that a snapshot would cover, for a kernel to copy: a struct, then its arrays."""
    once = np.ones(1, np.int64)
    own = memory_of(struct)
    yield Region(words := _as_words(own), once, len(words))
    for name, field in layout_of(type(struct)).fields.items():
        target = getattr(struct, name)
        if any(isinstance(mark, Mark) for mark in field.marks) or not field.is_pointer:
            continue
        if isinstance(target, Struct) and target.address and not field.is_embedded:
            yield from regions_of(target)
        elif isinstance(target, Numbers | Records) and target.array.size:
            words = _as_words(target.array)
            counts = [m.field for m in field.marks if isinstance(m, UpTo | Growing) and m.field]
            used = own[counts[0]] if counts else once
            yield Region(words, used, len(words) // (len(target.array) if counts else 1))


def _as_words(array: NDArray[np.generic]) -> NDArray[np.int32]:
    return array.reshape(-1).view(np.uint8).view(np.int32)


def restore(struct: Struct, saved: Mapping[str, object]) -> None:
    """Into a struct that was allocated alike. ValueError if it was not."""
    fields = list(_state_fields(struct))
    if saved.keys() != {path for path, *_ in fields}:
        raise ValueError(f"it is not the state of a {type(struct).__name__}")
    for path, owner, name, field in fields:
        value = saved[path]
        if isinstance(value, np.ndarray) and any(isinstance(m, Growing) for m in field.marks):
            setattr(owner, name, Records(getattr(owner, name).kind, len(value)))
        array = _array_in_use(owner, name, field)
        if array is None:
            setattr(owner, name, value)
        elif isinstance(value, np.ndarray) and value.shape == array.shape:
            array[...] = value
        else:
            raise ValueError(f"{path} has another size")
