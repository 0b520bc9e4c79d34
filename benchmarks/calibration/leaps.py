"""What the families of the hybrid method share: its runs, and how far each figure may be off."""

import numpy as np
from scipy import stats

import sbmlssa

from .trials import Figure

RATE_SLACK = 0.03  # three times the default tolerance: of a rate, or of a mean over time
SHARE_SLACK = 0.05  # of a probability, and of a deviation
TAIL_SLACK = 0.15  # of a probability three deviations out, which is 1.5% of the deviation
NOISE_SLACK = 0.1  # of one run's deviation: how far a mean at one time may be off
_CROWD = {"arrive": "-> Crowd; 1e13", "leave": "Crowd -> ; Crowd"}


def _runs(laws, values, t_end, runs, seed, event=None, **options):
    model = sbmlssa.build(laws, values=values)
    model = model.with_event("event", *event) if event else model
    return sbmlssa.simulate(model, t_end, runs=runs, seed=seed, **options)


def hybrid(laws, values, *job, **options):
    """Beside a count that exact runs could never follow, so that it cannot hand all to them."""
    return _runs(laws | _CROWD, values | {"Crowd": 1e13}, *job, method="hybrid", **options)


def exact(laws, values, t_end, runs, seed, *event, **options):
    return _runs(laws, values, t_end, runs, seed + 1, *event, **options)


def both(*job, **options):
    return hybrid(*job, **options), exact(*job, **options)


def mean(label, sample, truth, slack=RATE_SLACK):
    """Of one number for each run. The truth is a number, or the same of exact runs."""
    error = np.hypot(stats.sem(sample), stats.sem(truth) if np.ndim(truth) else 0)
    return Figure(label, np.mean(sample), error, np.mean(truth), slack * abs(np.mean(truth)))


def share(label, hits, truth, slack=SHARE_SLACK):
    """Its error follows from the truth, since a sample with no hits would state none."""
    chance, runs = np.mean(truth), 1 / (1 / len(hits) + (1 / len(truth) if np.ndim(truth) else 0))
    error = np.sqrt((chance * (1 - chance) + 1 / runs) / runs)
    return Figure(label, np.mean(hits), error, chance, slack * chance)


def moments(name, sample, truth, sd):
    """The mean and the deviation at one time, against closed forms."""
    error = sd / np.sqrt(len(sample))
    yield Figure(f"mean of {name}", np.mean(sample - truth) + truth, error, truth, NOISE_SLACK * sd)
    spread = stats.sem((sample - np.mean(sample)) ** 2) / (np.std(sample) + sd)
    yield Figure(f"deviation of {name}", np.std(sample), spread, sd, SHARE_SLACK * sd)


def alike(name, sample, truth):
    """The mean and the spread at one time, against those of exact runs."""
    yield mean(f"mean of {name}", sample, truth)._replace(slack=NOISE_SLACK * np.std(truth))
    spreads = (abs(each - np.mean(each)) for each in (sample, truth))
    yield mean(f"spread of {name}", *spreads, SHARE_SLACK)


def over_time(name, got, truth, skip=10):
    """Each run's mean and deviation over time, against those of exact runs."""
    ours, theirs = got[name][:, skip:], truth[name][:, skip:]
    yield mean(f"mean of {name}", ours.mean(1), theirs.mean(1))
    yield mean(f"deviation of {name}", ours.std(1), theirs.std(1), SHARE_SLACK)
