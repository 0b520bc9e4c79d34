"""A seed gives the numbers that it gave when they were stored."""

import json

import pytest
from seeded_jobs import STORE, arithmetic, digests, jobs

STORED = json.loads(STORE.read_text())


def test_every_job_is_stored():
    assert set(jobs()) == set(STORED["jobs"]), "Run tests/seeded_jobs.py to add the new ones."


@pytest.mark.parametrize("name", STORED["jobs"])
def test_a_seed_gives_the_stored_numbers(name):
    """Another math library rounds otherwise, which moves a time by an ulp, but no count."""
    (exact, rough), stored = digests(jobs()[name]), STORED["jobs"][name].split()
    solved = name.startswith("ode")
    if arithmetic() == STORED["arithmetic"]:
        assert exact == stored[0]
    elif name in ("ode queued", "ode wide"):
        pytest.skip("two of its events coincide, and the last bit of a solver decides their order")
    elif name.startswith("hybrid"):
        pytest.skip("the last bit of a step decides how many random numbers a leap draws")
    elif solved:  # a solver's steps depend on the last bit
        assert float(rough) == pytest.approx(float(stored[1]), rel=1e-6)
    else:
        assert rough == stored[1]
