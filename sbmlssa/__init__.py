"""Fast, exact stochastic simulation of SBML and BioNetGen models.

    model = sbmlssa.load("repressilator.xml")
    result = sbmlssa.simulate(model, t_end=100, runs=1000, seed=1)
    result["X"]  # an array (runs, points), in molecules

The names in `__all__` are the public interface. Every submodule is private.
"""

from .engine.interval_policy import AdaptiveInterval, MultiPhaseInterval
from .errors import (
    BoundError,
    Error,
    FileError,
    Interrupted,
    LimitError,
    ModelError,
    ModelWarning,
    OptionError,
    SimulationError,
    UnknownNameError,
    UnsupportedError,
)
from .loaded.load import build, load
from .loaded.model import Model
from .results.comparison import compare
from .results.distribution import Distribution
from .results.experiment.experiment import Experiment
from .results.fit import Fit
from .results.loading import load_result
from .results.measures.measure import Measure
from .results.merging import merge
from .results.passage import Passage
from .results.probability import Probability
from .results.result import Result
from .results.scan import Scan
from .results.sensitivities import Sensitivities
from .results.stationary import Stationary
from .results.summary import Summary
from .tasks.check import Report, check
from .tasks.distribution import distribution
from .tasks.fitting.fit import fit
from .tasks.fitting.likelihood import Likelihood, log_likelihood
from .tasks.passage import passage_time
from .tasks.precision import Precision
from .tasks.rare.probability import probability
from .tasks.run.run import run
from .tasks.scan import scan
from .tasks.sensitivity.sensitivities import sensitivities
from .tasks.simulate import simulate
from .tasks.stationary import stationary
from .tasks.summarize import summarize
from .version import __version__

__all__ = [
    "AdaptiveInterval",
    "BoundError",
    "Distribution",
    "Error",
    "Experiment",
    "FileError",
    "Fit",
    "Interrupted",
    "Likelihood",
    "LimitError",
    "Measure",
    "Model",
    "ModelError",
    "ModelWarning",
    "MultiPhaseInterval",
    "OptionError",
    "Passage",
    "Precision",
    "Probability",
    "Report",
    "Result",
    "Scan",
    "Sensitivities",
    "SimulationError",
    "Stationary",
    "Summary",
    "UnknownNameError",
    "UnsupportedError",
    "__version__",
    "build",
    "check",
    "compare",
    "distribution",
    "fit",
    "load",
    "load_result",
    "log_likelihood",
    "merge",
    "passage_time",
    "probability",
    "run",
    "scan",
    "sensitivities",
    "simulate",
    "stationary",
    "summarize",
]
