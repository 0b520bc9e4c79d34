"""Joining the results at several system sizes into one scan."""

import dataclasses
import hashlib
import math
from collections.abc import Callable, Sequence

import numpy as np

from .accumulators import Array
from .grid import Axes, shape_of
from .leftovers import all_of
from .provenance import summed
from .result import Result, Volume
from .scan import SYSTEM_SIZE, Scan


def joined_by_size(parts: Sequence[Result], axes: Axes, mean_field: Callable[[], Result]) -> Scan:
    """Each part has all the other axes, and the sizes are an axis of their own among `axes`."""
    first, place = parts[0], list(axes).index(SYSTEM_SIZE)
    rows = np.arange(sum(len(each._samples) for each in parts))
    order = np.moveaxis(rows.reshape(len(parts), *shape_of(first._axes), -1), 0, place).ravel()

    def joined(arrays: list[Array]) -> Array:
        return np.concatenate(arrays)[order]

    # Molecules per concentration differ from size to size, so they become hidden columns.
    kinds = {name: tuple(each._volumes[name] for each in parts) for name in first._volumes}
    distinct = list(dict.fromkeys(kinds.values()))
    samples = [
        np.dstack([each._recorded, *(_volume(each, kind[i]) for kind in distinct)])
        for i, each in enumerate(parts)
    ]
    volumes = {n: Volume(1.0, len(first.names) + distinct.index(kind)) for n, kind in kinds.items()}
    stop_times = [each._stop_times for each in parts if each._stop_times is not None]
    states = [each._final_state or {} for each in parts]
    shared = [name for name in states[0] if all(name in each for each in states)]
    leftovers = all_of([each._leftovers for each in parts])
    hashes = "".join(each.provenance.model_hash for each in parts)
    return Scan(
        names=first.names,
        stats=summed([each.stats for each in parts]),
        provenance=dataclasses.replace(
            first.provenance,
            model_hash=hashlib.sha256(hashes.encode()).hexdigest(),
            system_size=math.nan,
        ),
        time=first.time,
        run_numbers=first.run_numbers,
        _samples=joined(samples),
        _axes=axes,
        _volumes=volumes,
        _stop_times=joined(stop_times) if stop_times else None,
        _final_state={n: joined([each[n] for each in states]) for n in shared} if shared else None,
        _pending_events=sum(each._pending_events for each in parts),
        _leftovers=leftovers and leftovers.rows(order),
        _mean_field=mean_field,
    )


def _volume(result: Result, volume: Volume) -> Array:
    varying = 1.0 if volume.column is None else result._samples[:, :, volume.column]
    return np.broadcast_to(volume.factor * varying, result._samples.shape[:2])
