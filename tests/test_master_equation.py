"""Every method on random networks with random laws and events, against the master equation.

Each comparison has the false-alarm rate ALPHA = 1e-7. There are under 1,000 of them, so correct
methods fail this file for under one choice of seeds in 10,000.
"""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import EXACT_METHODS, FORCED, ROOT, dkw_limit
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from master_equation import NAMES, STATES, T_END, Network

from sbmlssa import simulate
from sbmlssa.analysis.values.roles import Regime
from sbmlssa.kernels.dynamics.effects import counts_moved
from sbmlssa.loaded.model import scenario_in

pytestmark = pytest.mark.filterwarnings("ignore:A missing reactant")
RUNS = 250_000
VARIANTS = [(method, False) for method in EXACT_METHODS] + [("direct", True), ("rssa", True)]
if only := os.environ.get("SBMLSSA_TEST_METHOD"):
    VARIANTS = [(only, False)]


def rankings(a, b, c):
    """Each species, and an order on the joint states."""
    return a, b, c, 81 * a + 9 * b + c


@settings(max_examples=4, phases=[Phase.explicit, Phase.generate], report_multiple_bugs=False)
@given(st.integers(6, 10**6))
@example(0)
@example(1)
@example(2)
@example(3)
@example(4)
@example(5)
@example(12)  # a network in which a rate 2% too low is plain to see
def test_every_method_solves_the_master_equation(seed):
    assert_solves(Network.drawn(seed), seed, RUNS if seed in (0, 1, 2, 12) else RUNS // 8)


@pytest.mark.parametrize("seed", [0, 1, 2, 11])
def test_so_it_does_when_an_event_renews_only_some_rates(seed):
    network = Network.drawn(seed)._replace(resets=True, padded=True)
    program, _ = scenario_in(network.loaded()).prepared(Regime.JUMPS, None)
    assert counts_moved(program)[-1] is not None
    assert_solves(network, seed, RUNS // 8)


def assert_solves(network, seed, runs):
    system, exact = network.loaded(), network.distribution()
    for method, antithetic in VARIANTS:
        # With no room in the intervals, a bound that is at all too low lowers the rate itself.
        interval = (0.0, 0.4, 0.0, "auto")[seed % 4] if "rssa" in method else "auto"
        options = {"method": method, "antithetic": antithetic, "interval": interval}
        result = simulate(system, times=[T_END], runs=runs, seed=seed, **options)
        assert method != FORCED or result.stats.replays > runs / 100
        sample = [result[name][int(antithetic) :: 1 + antithetic, 0].astype(int) for name in NAMES]
        for found, of_state in zip(rankings(*sample), rankings(*np.array(STATES).T), strict=True):
            gap = np.bincount(found, minlength=730) / len(found) - np.bincount(of_state, exact, 730)
            assert np.abs(np.cumsum(gap)).max() < dkw_limit(len(found)), "the distribution is wrong"


MUTANTS = {
    "a bound that is 2% too low": (
        "rssa-cr",
        "kernels/families/rejection.py",
        "update(run, search, j, high)",
        "update(run, search, j, 0.98 * high)",
    ),
    "a missing dependency": (
        "direct",
        "kernels/core/program.py",
        "moves = self.roles[slots] & MOVING > 0",
        "moves = (self.roles[slots] & MOVING > 0) & ((owners != 0) | (slots != slots[owners == "
        "0].max()))",
    ),
    "a clock that stands still on a rejection": (
        "rssa",
        "kernels/families/rejection.py",
        "                reject(run, search, j)\n",
        "                reject(run, search, j)\n                run.t = before\n",
    ),
}


@pytest.mark.parametrize("fault", MUTANTS)
def test_that_comparison_has_teeth(fault, tmp_path):
    method, file, right, wrong = MUTANTS[fault]
    for folder in ("sbmlssa", "grammars", "model_library"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    path = tmp_path / "sbmlssa" / file
    source = path.read_text(encoding="utf-8")
    assert source.count(right) == 1
    source = source.replace(right, wrong)
    if "clock" in fault:  # remember the time before each trial
        loop = "        while proceeds(run) and wait(run, total(run, search)):\n"
        assert loop in source
        source = source.replace(
            loop,
            "        while proceeds(run):\n"
            "            before = run.t\n"
            "            if not wait(run, total(run, search)):\n"
            "                break\n",
        )
    path.write_text(source, encoding="utf-8")
    changes = {"SBMLSSA_TEST_METHOD": method, "PYTHONPATH": str(tmp_path)}
    command = [
        sys.executable,
        "-P",
        "-m",
        "pytest",
        "-xq",
        "-p",
        "no:cacheprovider",
        __file__,
        "-k",
        "every_method",
    ]
    done = subprocess.run(
        command, env=os.environ | changes, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 1
    assert "AssertionError: the distribution is wrong" in done.stdout
