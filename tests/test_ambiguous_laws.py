"""A difference in a law may be a reverse reaction, or only a limit."""

import numpy as np
import pytest
from helpers import NET, assert_distributed, cli, sbml, write
from scipy import linalg, stats

from sbmlssa import ModelWarning, OptionError, UnsupportedError, check, load, simulate

PARTS = {"species": {"I": 1, "S": 5, "$Source": 1}, "values": {"b": 0.5, "N": 6}}


def reading(reaction, **options):
    """(whether it is split, the codes of the warnings)."""
    report = check(sbml(reaction, **PARTS), **options)
    warned = [each.code for each in report.findings if each.severity == "assumption"]
    return any(law.part for law in report.laws), warned


@pytest.mark.parametrize(
    "reaction",
    [
        "<-> I; b*I*(N - I)",
        "<-> I; cell*b*(N - I)",
        "<-> I; 0.5*(6 - I - S)",
        "<-> I; b*I*(1 - I/N)",
        "<-> I; 1 + b*I*(N - I)",
        "<-> I; piecewise(b*(N - I), time > 1, 0)",
        "I <-> ; b*(I - N)",
        "I <-> 2 I; b*I*(N - I)",
        "I -> 2 I; b*I*(N - I)",
        "Source <-> I; b*I*(N - I)",
    ],
)
def test_with_one_side_a_factor_is_run_as_written(reaction):
    assert reading(reaction) == (False, ["as-written"])
    assert reading(reaction, split={"R1": False}) == (False, [])
    assert reading(reaction, split={"R1": True}) == (True, [])


@pytest.mark.parametrize(
    "reaction",
    [
        "<-> I; N - b*I",
        "<-> I; cell*(N - b*I)",
        "S <-> I; b*(S - I/N)",
        "Source <-> I; b*(Source - I)",
    ],
)
def test_a_plain_difference_is_still_two_reactions(reaction):
    assert reading(reaction) == (True, [])
    assert reading(reaction, split={"R1": False}) == (False, [])


def test_a_doubtful_split_of_two_sides_warns():
    assert reading("S <-> I; b*I*(N - I)") == (True, ["split"])


@pytest.mark.parametrize("method", ["direct", "rssa-factored", "vector"])
def test_infections_never_pass_the_size_of_the_group(method):
    system = load("infect: -> I; b*I*(N - I); b = 0.5; N = 6; I = 1", system_size=1)
    with pytest.warns(ModelWarning, match="'infect' is run as written.*split="):
        sample = simulate(system, 1, points=2, runs=10_000, method=method, seed=1)["I"][:, -1]
    rates = 0.5 * np.arange(7) * (6 - np.arange(7))
    exact = linalg.expm(np.diag(rates[:-1], 1) - np.diag(rates))[1].cumsum()
    assert_distributed(sample, lambda count: exact[np.floor(count).astype(int)])


def test_the_other_reading_can_be_chosen():
    text = sbml("<-> I; b*(N - I)", **PARTS)
    split, whole = (
        simulate(load(text, split={"R1": choice}), 60, runs=10_000, seed=2)
        for choice in (True, False)
    )
    assert_distributed(split["I"][:, -1], stats.poisson(6).cdf)
    assert (whole["I"][:, -1] == 6).all()
    assert split.provenance.model_hash != whole.provenance.model_hash
    assert split.provenance.options["split"] == {"R1": True}


def test_the_command_line_chooses_too():
    path = write("m.xml", sbml("<-> I; b*(N - I)", "<-> S; N - S", **PARTS))
    done = cli("check", path, "--split", "R1", "--no-split", "R2")
    assert "R1 forward" in done.stdout and "R2 forward" not in done.stdout
    assert cli("simulate", path, "--t-end", 1, "--split", "R1", "--no-split", "R1").returncode == 2


def test_a_choice_that_cannot_be_met_is_refused():
    text = sbml("<-> I; b", **PARTS)
    with pytest.raises(UnsupportedError, match="'R1' cannot be split"):
        simulate(load(text, split={"R1": True}), 1)
    for source, split in ((text, {"R2": True}), (text, ["R1"]), (NET, {"R1": True})):
        with pytest.raises(OptionError, match="split"):
            load(source, split=split)
