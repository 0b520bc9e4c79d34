"""The first models of each family in benchmarks/calibration.

A figure is wrong at 5 stated errors from its truth. A normal estimate is that far off once in 1.7
million, so the few hundred figures here raise a false alarm for about 1 seed in 5,000.
"""

import sys

import pytest
from helpers import ROOT

sys.path.insert(0, str(ROOT))

from benchmarks.calibration.__main__ import families
from benchmarks.calibration.trials import Figure, trial

SEED, MODELS = 2027, 3


@pytest.mark.parametrize("name", families())
@pytest.mark.filterwarnings("ignore::sbmlssa.ModelWarning")
def test_none_is_wrong_and_not_all_are_withheld(name):
    figures = [each for k in range(MODELS) for each in trial(families()[name], SEED, k)]
    verdicts = {each.verdict for each in figures}
    assert "wrong" not in verdicts and "right" in verdicts, figures


def test_verdicts():
    figures = (9, 1), (4, 1), (9, 3), (float("nan"), 1)
    verdicts = [Figure("mean", value, sem, 10).verdict for value, sem in figures]
    assert verdicts == ["right", "wrong", "withheld", "withheld"]
