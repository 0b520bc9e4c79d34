"""Trajectories at each point of a scan."""

import dataclasses
import hashlib
import math
from collections.abc import Mapping

import numpy as np

from ..errors import OptionError
from .accumulators import Array
from .grid import shape_of
from .provenance import Provenance
from .result import Result

SYSTEM_SIZE = "system_size"  # the name of an axis, unless the model has something called so


class Scan(Result):
    """A result with scanned axes in front: `scan["X"]` is (axes..., runs, points)."""

    @property
    def axes(self) -> Mapping[str, Array]:
        """The values of each scanned name. A table of parameter sets is one axis for them all."""
        return self._by_name(item for labels in self._axes.values() for item in labels.items())

    def at(self, values: Mapping[str, float] | None = None, /, **named: float) -> Result:
        """The runs at one point, as in `scan.at(k=2.0)` or `scan.at({"R1.k": 2.0})`."""
        scanned = self._by_name((name, None) for name in self.axes)
        wanted = {scanned.key(k) or k: value for k, value in {**(values or {}), **named}.items()}
        if not all(np.size(v) == 1 and np.asarray(v).dtype.kind in "biuf" for v in wanted.values()):
            raise OptionError(f"A point has one number for each scanned name, not {wanted!r:.80}.")
        index = []
        for dimension, labels in self._axes.items():
            near = np.ones(shape_of({dimension: labels}), bool)
            for name in labels.keys() & wanted.keys():
                near &= np.isclose(labels[name], wanted.pop(name), rtol=1e-5, atol=0)
            if near.sum() != 1:
                choices = "; ".join(
                    f"{name} takes {each.tolist()[:12]}" for name, each in labels.items()
                )
                raise OptionError(f"{near.sum()} points of the scan fit, and one must: {choices}.")
            index.append(int(near.argmax()))
        if wanted:
            raise OptionError(f"{next(iter(wanted))!r} was not scanned, only {list(self.axes)}.")
        point, run_on = int(np.ravel_multi_index(index, shape_of(self._axes))), self._run_on
        rows = slice(point * self.runs, (point + 1) * self.runs)
        final_state = None
        if self._final_state is not None:
            final_state = {name: each[rows] for name, each in self._final_state.items()}
        return Result(
            names=self.names,
            stats=self.stats,
            provenance=self._point_provenance(index),
            time=self.time,
            run_numbers=self.run_numbers,
            _samples=self._samples[rows],
            _volumes=self._volumes,
            _stop_times=None if self._stop_times is None else self._stop_times[rows],
            _final_state=final_state,
            _pending_events=self._pending_events,
            _leftovers=self._leftovers and self._leftovers.rows(rows),
            _run_on=run_on and (lambda _, stage: run_on(point, stage)),
        )

    def _point_provenance(self, index: list[int]) -> Provenance:
        """A point is a model of its own, so it gets its values and a hash of its own."""
        source = self.provenance
        scanned = {
            name.removesuffix(" (scanned)"): float(each[at])
            for labels, at in zip(self._axes.values(), index, strict=True)
            for name, each in labels.items()
            if name != "parameter set"
        }
        before = list(source.options.get("values", {}).items())
        if math.isnan(source.system_size):
            source = dataclasses.replace(source, system_size=scanned.pop(SYSTEM_SIZE))
            ratio = source.system_size / self._axes[SYSTEM_SIZE][SYSTEM_SIZE][0]
            counts = source.options.get("counts", ())  # they were noted at the first size
            before = [(n, np.multiply(v, ratio).tolist() if n in counts else v) for n, v in before]
        values = {name: value for name, value in before if name not in scanned} | scanned

        def at_point(digest: str) -> str:
            return hashlib.sha256(f"{digest} {index}".encode()).hexdigest()

        whole = source.options.get("ensemble", source.model_hash)
        # Whatever continues this point draws its random numbers by "ensemble".
        ensemble = whole if source.options.get("common_numbers") else at_point(whole)
        options = source.options | {"values": values, "point": index, "ensemble": ensemble}
        return dataclasses.replace(source, model_hash=at_point(source.model_hash), options=options)
