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
    same_arithmetic = arithmetic() == STORED["arithmetic"]
    if name.startswith("ode") and not same_arithmetic:
        pytest.skip("a solver's steps depend on the last bit")
    (exact, rounded), stored = digests(jobs()[name]), STORED["jobs"][name].split()
    assert exact == stored[0] if same_arithmetic else rounded == stored[1]
