"""The models and settings that several papers share."""

import sbmlssa

from ..measuring import per_firing

PAGE = "papers.md"
ADAPTIVE = sbmlssa.AdaptiveInterval(threshold=25, width=4, delta=0.1)
_BIOMODELS = {"folate": "BIOMD0000000213", "MAPK": "BIOMD0000000019"}
_NET_FILES = {"FcεRI": "fceri_ji", "BCR": "BCR"}


def paper_model(bench, name):
    """A library model, or the public file that stands in for a paper's. None if that is missing."""
    if name in _BIOMODELS:
        return bench.networks.load(_BIOMODELS[name], system_size="auto")
    if name in _NET_FILES:
        return bench.networks.load(_NET_FILES[name])
    return sbmlssa.load(name)


def cost(bench, model, method, interval=ADAPTIVE):
    """(nanoseconds per firing, the counters). Only the papers' RSSA methods get the interval."""
    takes_interval = "rssa" in method and method != "rssa-factored"
    options = {"interval": interval} if takes_interval else {}
    return per_firing(model, bench.size(0.15, 0.002), method=method, **options)
