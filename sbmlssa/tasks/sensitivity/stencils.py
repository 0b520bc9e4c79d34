"""The values at which a parameter is perturbed, and the differences that are taken of them."""

import math
from typing import NamedTuple, Self

import numpy as np

from ...analysis.values.roles import Role
from ...errors import OptionError
from ...loaded.scenario import Scenario
from ...model.expr import Expr
from ...results.accumulators import Array
from .rounding import layout_of, spacing_of_stairs

USUAL_STEP = 0.05


class Stencil(NamedTuple):
    """A pair of values gives the derivative. A second pair, `ratio` times as far out, checks it."""

    name: str
    nominal: float
    step: float
    grain: float  # of which a step must be a multiple, or 0
    is_given: bool  # by the user, so that it must stay
    ratio: float = 2.0

    def scaled(self, factor: float) -> Self:
        return self._replace(step=self._whole(factor * self.step))

    def _whole(self, step: float) -> float:
        return self.grain * max(round(step / self.grain), 1) if self.grain else step

    @property
    def values(self) -> Array:
        """Lower and upper, of each pair. One-sided, where a step down would cross zero.

        A difference by one molecule is the derivative itself, and has no bias to check.
        """
        other = self.step if self.step == self.grain else self._whole(self.ratio * self.step)
        moves = [(0 if 0 <= self.nominal < each else -each, each) for each in (self.step, other)]
        return np.asarray(self.nominal + np.ravel(moves))

    @property
    def width(self) -> float:
        return float(self.values[1] - self.values[0])

    def weights(self) -> Array:
        """On the means at the four values and the nominal one: for the derivative, bias and kink.

        The bias is the first pair's, against the polynomial through all five. It is subtracted
        unless the user gave the step (Richardson). A kink, as in the time of a dose, has the same
        bias at both steps, but shows in the polynomial's highest term.
        """
        offsets = np.append(self.values - self.nominal, 0) / self.step
        points, members = np.unique(offsets, return_index=True)
        coefficients = np.linalg.inv(np.vander(points, increasing=True)) / self.step
        plain, bias, kink = np.array([-1, 1, 0, 0, 0]) / self.width, np.zeros(5), np.zeros(5)
        if self.step != self.grain:
            bias[members] -= coefficients[1]
            bias += plain
        if len(points) == 5:
            kink[members] = coefficients[4] / (coefficients[4] @ np.abs(points) * self.step)
        return np.array([plain if self.is_given else plain - bias, bias, kink])


def stencil_of(
    scenario: Scenario, name: str, relative: float | None, absolute: float | None, stop: Expr | None
) -> Stencil:
    variable, setting = scenario.setting(name)
    nominal = scenario.start_of(name)
    if isinstance(nominal, np.ndarray) or not np.isfinite(nominal):
        raise OptionError(f"{name!r} has no single value to perturb. Give it one with with_values.")
    step, layout = absolute or (relative or USUAL_STEP) * abs(nominal), layout_of(scenario)
    if layout.roles[layout.slots[variable]] == Role.COUNT:
        grain = 1.0
        if not setting.molecules:
            grain = float(
                1 / (scenario.system_size * np.max(scenario.values.evaluate(setting.per)))
            )
        nominal = grain * math.floor(nominal / grain + 0.5)
    elif not step:
        raise OptionError(
            f"{name!r} is 0, so a relative step is none. Give an absolute one, as in "
            f"{{{name!r}: 0.01}}."
        )
    else:
        grain = 0.0 if absolute else spacing_of_stairs(scenario, name, step, stop)
    return Stencil(name, nominal, step, grain, is_given=bool(absolute or relative)).scaled(1)
