"""The tables that a .bngl file's actions make, under the names of BioNetGen's files."""

from collections.abc import Mapping, Sequence

from ... import limits
from ...errors import LimitError
from ...readers.displays import Axis, Column, Curve, Display, Panel, Plot
from ...results.drawing import MOST_NAMES
from ...results.experiment.cubes import Cube
from ...results.experiment.experiment import Outcome


class Tables:
    """A later table replaces one of the same name, as its file would."""

    def __init__(self, has_runs: bool) -> None:
        self._has_runs = has_runs
        self._tables: dict[str, tuple[Display, dict[str, Cube]]] = {}

    def outcome(self) -> Outcome:
        data = {key: cube for _, own in self._tables.values() for key, cube in own.items()}
        return Outcome(data, [display for display, _ in self._tables.values()])

    def add(
        self,
        name: str,
        kind: str,
        table: Mapping[str, Cube],
        drawn: Sequence[str] = (),
        is_log: bool = False,
    ) -> None:
        """The columns that are `drawn` go against the first."""
        output = name if kind == "gdats" else f"{name}.{kind}"
        columns = tuple(Column(f"{output}/{label}", label, label, label) for label in table)
        curves = [Curve("points", each, (columns[0].data, f"{output}/{each}")) for each in drawn]
        title = name if len(curves) <= MOST_NAMES else f"{name}: the first {MOST_NAMES}"
        plot = Plot(
            title,
            tuple(curves[:MOST_NAMES]),
            Axis(columns[0].label, is_log),
            Axis(drawn[0] if len(drawn) == 1 else ""),
        )
        display = Display(output, name, kind, columns, (Panel(plot),) if curves else ())
        cubes = (each if self._has_runs else each.without_lone("run") for each in table.values())
        self._tables[output] = (
            display,
            {c.data: cube for c, cube in zip(columns, cubes, strict=True)},
        )
        if len(self._tables) > limits.EXPERIMENT_OUTPUTS:
            raise LimitError(
                f"The actions make over {limits.EXPERIMENT_OUTPUTS:,} tables, which is the limit. "
                "Split them between files."
            )
