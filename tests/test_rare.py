"""`probability`. A sampled one is held within 5 standard errors: a false alarm in about 10⁶."""

import itertools
import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from helpers import event, model
from scipy import stats
from small_chains import RARE, births, telegraph

import sbmlssa
from sbmlssa import build, load_result, probability, simulate
from sbmlssa.engine import progress
from sbmlssa.tasks.rare import trees


def sampled(system, t_end, stop, **options):
    options = {"method": "sampling", "seed": 1, "precision": 0.2, **options}
    return probability(system, t_end, stop=stop, **options)


def assert_near(found, exact):
    assert abs(found.value - exact) < 5 * found.sem and 1.96 * found.sem <= 0.2 * found.value


@pytest.mark.parametrize(("system", "t_end", "stop", "exact"), RARE)
def test_a_projection_gives_every_digit_of_the_known_answers(system, t_end, stop, exact):
    found = probability(system, t_end, stop=stop, points=2)
    assert found.method == "fsp" and found.sem == 0
    assert found.value == pytest.approx(exact, rel=1e-6) and found.error < 1e-6 * exact


def test_a_projection_reaches_the_least_probabilities_and_zero():
    found = probability(births(1, 0), 1, stop="X >= 60", points=3)
    assert found.curve == pytest.approx(stats.poisson([0, 0.5, 1]).sf(59), rel=1e-6, abs=0)
    assert probability(births(0, 1, 5), 1, stop="X >= 6").value == 0
    assert probability(births(0, 1, 5), 1, stop="X >= 5").curve[0] == 1


def test_a_stiff_projection_keeps_the_digits_of_a_small_probability():
    reactions = {"make": "-> A; 1", "on": "A -> C; 1e9*A", "back": "C -> A; 1e9*C"}
    found = probability(build(reactions, values={"A": 0, "C": 0}), 1, stop="A + C >= 18", points=2)
    assert found.value == pytest.approx(stats.poisson(1).sf(17), rel=1e-4, abs=0)


@pytest.mark.parametrize(("system", "t_end", "stop", "exact"), [RARE[3], RARE[8]])
def test_splitting_takes_a_hundredth_of_the_firings(system, t_end, stop, exact):
    found = sampled(system, t_end, stop)
    assert_near(found, exact)
    of_one_run = simulate(system, t_end, runs=100, seed=1).stats.firings / 100
    assert found.stats.firings < of_one_run * exact / found.sem**2 / 100


def test_its_standard_errors_are_honest():
    """Over 40 seeds, the scores are nearly normal. Each bound fails once in 10,000 or less."""
    exact = stats.poisson(2).sf(9)
    every = (sampled(births(1, 0), 2, "X >= 10", seed=seed, points=2) for seed in range(40))
    scores = np.array([(each.value - exact) / each.sem for each in every])
    assert abs(scores.mean()) < 0.75 and 0.55 < scores.std() < 1.5


DOSED = births(4).with_event("dose", set={"X": "X + bernoulli(0.5)"}, at=0.5, every=1)
RESET = births(6).with_event("reset", "X <= 1", {"X": 4})
FLOWING = model("-> X; u", "X -> ; X", species={"X": 0}, values={"u": 8}, rates={"u": "-u"})


@pytest.mark.parametrize(
    ("system", "stop"),
    [
        (DOSED, "X >= 19"),
        (RESET, "X >= 21"),
        (FLOWING, "X >= 14"),
        (births(law="5*(1 + sin(4*time))"), "X >= 21 && time > 1"),
        (births(30, 1, 30), "X >= 62 || X <= 8"),
        (births(3000), "X >= 2820"),
        (births().with_values({"b": [3, 4, 5]}), "X >= 19"),
        (births(4).starting_from(simulate(births(4), 1, runs=7, seed=1)), "!(X < 18)"),
        (build({"b": "-> binomial(2, 0.5) X; 4", "d": "X -> ; X"}, values={"X": 0}), "X == 21"),
    ],
)
@pytest.mark.filterwarnings("ignore:The trigger of")
def test_splitting_agrees_with_the_projection(system, stop):
    exact = probability(system, 2, stop=stop, method="fsp", points=3)
    found = sampled(system, 2, stop, points=3)
    assert exact.value < 1e-4 and found.levels > 8
    assert_near(found, exact.value)


@pytest.mark.parametrize("wait", ["0.5", "gamma(2, 0.25)"])
def test_copies_keep_what_delays_have_under_way(wait, monkeypatch):
    monkeypatch.setattr(trees, "_FIRST_STACK", 64)
    found = probability(births(2, 0).with_delay("make", wait), 2, "X >= 10", 0.2, seed=1, guide="X")
    waited = 0.5 if wait == "0.5" else stats.gamma(2, 0, 0.25).expect(lambda w: min(w, 2))
    assert found.method == "sampling" and found.levels > 5
    assert_near(found, stats.poisson(2 * (2 - waited)).sf(9))


def test_copies_keep_pending_events_and_the_past():
    late = event("X >= 1", 0.5, early=False, Y="1")
    system = model("-> X; 1", species={"X": 0}, values={"Y": 0}, events=[late])
    exact = sum(stats.poisson(1.5).pmf(n) * stats.poisson(0.5).sf(9 - n) for n in range(1, 40))
    assert_near(sampled(system, 2, "X >= 10 && Y == 1"), exact)
    echo = births(1, 0).with_reactions({"echo": "-> Y; delay(X, 1)"}, {"Y": 0})
    plain = simulate(echo, 2, runs=200_000, seed=2, points=2, stop="Y >= 6").stopped
    found = sampled(echo, 2, "Y >= 6", guide="Y + X")
    assert abs(found.value - plain.mean()) < 5 * math.hypot(found.sem, stats.sem(plain))


def test_a_guide_changes_only_the_speed():
    system = telegraph(kon=0.5, koff=5, k=10)
    exact = probability(system, 2, stop="M >= 16").value
    assert_near(sampled(system, 2, "M >= 16", guide="M + 2*On"), exact)


def test_what_is_not_rare_is_not_split():
    found = sampled(births(1, 0), 1, "X >= 1", precision=0.05)
    assert found.levels == 0
    assert_near(found, 1 - np.exp(-1))
    sure = sampled(births(100, 0), 1, "X >= 1")
    assert (sure.value, sure.sem) == (1, 0) and 0.99 < sure.interval[0] < 1


def test_what_never_happens_is_withheld_with_a_bound():
    with pytest.raises(sbmlssa.LimitError, match=r"None of 1,000 runs.*below 0\.003"):
        sampled(births(0, 1, 5), 1, "X >= 6", max_runs=1000)
    with pytest.warns(sbmlssa.ModelWarning, match="precision was not reached"):
        sampled(births(1, 0), 1, "X >= 2", precision=0.001, max_runs=1000)


def test_draws_that_splitting_cannot_make_likelier_are_refused():
    bursts = build({"b": "-> geometric(2) X; 1", "d": "X -> ; X"}, values={"X": 0})
    with pytest.raises(sbmlssa.LimitError, match="a draw in reaction 'b' takes runs much of"):
        sampled(bursts, 2, "X >= 35", max_runs=3000)
    jackpot = births(1, 0).with_event("luck", "time >= 1", {"X": "X + 99*bernoulli(1e-6)"})
    with pytest.raises(sbmlssa.LimitError, match="event 'luck' has an outcome with a chance"):
        sampled(jackpot, 2, "X >= 14")


def switched_on_by(flips, values):
    """X leaks, and only the gene takes it far."""
    laws = {"leak": "-> X; 5", "lose": "X -> ; X", "make": "On -> On + X; 60*On"}
    return build(laws | flips, values={"X": 5, "Off": 1, "On": 0} | values)


FLIP = switched_on_by({"flip": "Off -> On; f*Off"}, {"f": 1e-7})
COUNTED = {"come": "-> Y; 2", "go": "Y -> ; Y"}
BRIEF = {"come": "-> Y; 20", "go": "Y -> ; 10*Y"}
SLOW_FLIP = "Off -> On; if(Y >= 11, 0.1*Off, 0)"
PILE = {"come": "-> Z; 0.1", "go": "Z -> ; 0.3*Z", "make": "-> X; if(Z >= 5, 60, 0)"}


@pytest.mark.parametrize(
    "system",
    [
        FLIP,
        FLIP.with_values({"f": [0, 1e-8, 1e-6]}),
        FLIP.with_values({"f": 0}).with_event("open", "time >= 0.5", {"f": 1e-7}),
        switched_on_by({"a": "Off -> Mid; 1e-4*Off", "b": "Mid -> On; 1e-3*Mid"}, {"Mid": 0}),
        switched_on_by(COUNTED, {"Y": 2}).with_event("flip", "Y >= 13", {"On": 1}),
        switched_on_by(BRIEF | {"flip": SLOW_FLIP}, {"Y": 2}),
        switched_on_by(BRIEF | {"make": "-> X; k"}, {"Y": 2, "k": 0}).with_event(
            "flip", "Y >= 14", {"k": 15}
        ),
        switched_on_by(PILE, {"Z": 0}),
    ],
)
def test_splitting_finds_a_route_that_the_condition_does_not_show(system):
    exact = probability(system, 2, stop="X >= 28", method="fsp", points=2).value
    assert exact > 30 * probability(births(5, 1, 5), 2, stop="X >= 28", points=2).value
    assert_near(sampled(system, 2, "X >= 28", points=2), exact)


def test_a_delayed_firing_outlasts_the_excursion_that_allowed_it():
    system = build(BRIEF | {"flip": "-> On; if(Y >= 12, 1, 0)"}, values={"Y": 2, "On": 0})
    exact = probability(system, 1.5, stop="On >= 1", method="fsp", points=2).value
    assert_near(sampled(system.with_delay("flip", 0.5), 2, "On >= 1", points=2), exact)


def test_forced_firings_keep_their_delay_and_their_seed():
    job = FLIP.with_delay("flip", 0.5), 2, "On == 1"
    assert_near(found := sampled(*job, checkpoint="job", workers=1), 1.5e-7)
    with ThreadPoolExecutor(2) as pool:
        assert sampled(*job, executor=pool).value == found.value
    assert sampled(*job, checkpoint="job", seed=None).value == found.value


def test_auto_samples_what_is_too_large_to_project():
    found = probability(births(3000), 1, "X >= 2000", 0.2, seed=1, max_states=100, checkpoint="job")
    assert found.method == "sampling"
    with pytest.raises(sbmlssa.LimitError):
        probability(births(3000), 1, stop="X >= 2000", method="fsp", max_states=100)


def test_turning_to_sampling_leaves_another_jobs_checkpoint_alone():
    sbmlssa.distribution(births(), 1, checkpoint="job")
    saved = Path("job").read_bytes()
    for system in (births().with_delay("make", 1), births(3000)):
        with pytest.raises(sbmlssa.FileError, match="another job"):
            probability(system, 1, "X >= 2000", max_states=100, checkpoint="job")
    assert Path("job").read_bytes() == saved


def test_its_numbers_depend_on_the_seed_alone(monkeypatch):
    job = births(1, 0), 2, "X >= 10"
    whole = sampled(*job, workers=1)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        others = [sampled(*job, workers=2), sampled(*job, executor=pool)]
    calls = itertools.count()

    def interrupt(share):
        if next(calls) == 12:
            raise KeyboardInterrupt

    monkeypatch.setattr(progress, "_PERIOD", -1.0)
    with pytest.raises(sbmlssa.Interrupted):
        sampled(*job, checkpoint="job", workers=1, progress=interrupt)
    others.append(sampled(*job, checkpoint="job", seed=None, method="auto"))
    for each in others:
        assert np.array_equal(each.curve, whole.curve) and each.stats == whole.stats
    assert sampled(*job, seed=2).value != whole.value


def test_a_failing_run_is_reported():
    with pytest.raises(sbmlssa.SimulationError, match="reaction 'make' is NaN"):
        sampled(births(law="1 + sqrt(8 - X)", death=0), 1, "X >= 12")


def test_it_is_saved_and_drawn():
    found = sampled(births(1, 0), 2, "X >= 8", points=5)
    found.save("rare.csv")
    again = load_result("rare.csv")
    assert repr(again) == repr(found) and again.interval == found.interval
    assert found.to_dataframe().probability.tolist() == found.curve.tolist()
    ax = found.plot()
    assert ax.get_yscale() == "log" and ax.lines[0].get_ydata()[-1] == found.value


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stop": None}, "Say what the probability is of"),
        ({"precision": 5}, "For 5%, pass 0.05"),
        ({"method": "splitting"}, "no method 'splitting'"),
        ({"runs": 10}, "takes no runs"),
        ({"guide": "Z"}, "nothing named 'Z'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sbmlssa.OptionError, match=message):
        probability(births(), 1, **{"stop": "X > 3", **options})
