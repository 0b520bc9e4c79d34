"""How each peer is called. This runs in the peer's own process, and imports no sbmlssa.

A peer's function loads the model and returns `run(t_end, seed, everything)`, which makes one run.
With `everything`, that must return each species' final count, in the model's order.
"""

import functools
import gzip
import operator
from pathlib import Path
from typing import NamedTuple

from ..clock import clocked

_REPEATS = 3
_ENOUGH = 8  # seconds of timing, after which no repeat begins


class Task(NamedTuple):
    path: str  # a .net file, or SBML
    network: tuple | None  # the same, as `internals.mass_action` gives it
    t_end: float
    runs: int
    points: int


def _text(task):
    content = Path(task.path).read_bytes()
    return (gzip.decompress(content) if task.path.endswith(".gz") else content).decode()


def _bngsim(task):
    import bngsim

    if task.path.endswith(".net"):
        model = bngsim.Model.from_net(task.path)
    else:
        model = bngsim.Model.from_sbml_string(_text(task))
    simulator = bngsim.Simulator(model, method="ssa")

    def run(t_end, seed, everything):
        model.reset()
        result = simulator.run(t_span=(0, t_end), n_points=task.points, seed=seed)
        return result.species[-1].tolist() if everything else None

    return run


def _rebop(task):
    import rebop

    counts, reactions = task.network
    names, system = [f"S{i}" for i in range(len(counts))], rebop.Gillespie()
    for constant, *sides in reactions:
        system.add_reaction(constant, *([names[i] for i in side] for side in sides))
    reacting = sorted({i for _, left, right in reactions for i in left + right})
    start = {names[i]: counts[i] for i in reacting}  # rebop knows of no others

    def run(t_end, seed, everything):
        # Each recorded species costs it time in xarray, which is not what we want to compare.
        recorded = list(start) if everything else [names[reacting[0]]]
        data = system.run(start, t_end, task.points - 1, rng=seed, sparse=True, var_names=recorded)
        if not everything:
            return None
        finals = {name: int(data.variables[name].values[-1]) for name in start}
        return [finals.get(name, count) for name, count in zip(names, counts, strict=True)]

    return run


def _batss(task):
    import batss

    counts, reactions = task.network
    species, volume = batss.species(" ".join(f"S{i}" for i in range(len(counts)))), sum(counts)

    def side(members):
        return functools.reduce(operator.add, (species[i] for i in members)) if members else None

    # Its constants are for concentrations.
    rules = [
        (side(left) >> side(right)).k(constant * volume ** (len(left) - 1))
        for constant, left, right in reactions
    ]

    def run(t_end, seed, everything):
        start = dict(zip(species, counts, strict=True))
        simulation = batss.Simulation(start, rules, seed=seed, volume=volume, continuous_time=True)
        simulation.run(t_end, t_end / (task.points - 1), timer=False)
        return (
            [int(simulation.config_dict.get(each, 0)) for each in species] if everything else None
        )

    return run


def _roadrunner(task):
    import roadrunner

    runner = roadrunner.RoadRunner(_text(task))
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    runner.integrator.seed = 1  # its runs follow one another in one stream

    def run(t_end, seed, everything):
        runner.resetAll()
        runner.simulate(0, t_end, task.points)
        return runner.model.getFloatingSpeciesAmounts().tolist() if everything else None

    return run


SIMULATORS = {
    "bngsim": _bngsim,
    "rebop": _rebop,
    "batss": _batss,
    "roadrunner": _roadrunner,
}  # by module


def serve(peer, task, pipe):
    """Send (CPU seconds, final counts by run), and after each repeat the least seconds so far.

    The first pass records everything, for the check of the means. An error is sent as text.
    """
    try:
        run = SIMULATORS[peer](task)
        run(task.t_end / 1000, 1, True)  # the warm-up

        def workload(everything):
            return [run(task.t_end, seed, everything) for seed in range(1, task.runs + 1)]

        seconds, finals = clocked(lambda: workload(True))
        times = [seconds]
        pipe.send((seconds, finals))
        while len(times) <= _REPEATS and sum(times) < _ENOUGH:
            times.append(clocked(lambda: workload(False))[0])
            pipe.send((min(times), finals))
    except Exception as error:  # noqa: BLE001  (a peer may raise anything; the parent reports it)
        pipe.send(f"{type(error).__name__}: {error}")
