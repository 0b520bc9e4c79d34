"""All that the benchmarks need from behind sbmlssa's public interface."""

import collections

import numpy as np
import scipy.sparse

from sbmlssa.analysis.process.layout import ONE
from sbmlssa.analysis.values.roles import Regime
from sbmlssa.engine.ensemble import Ensemble
from sbmlssa.engine.options import Options
from sbmlssa.engine.planning import Arrangement, make_plan
from sbmlssa.kernels.core.codes import RESTART
from sbmlssa.kernels.workspace import Workspace
from sbmlssa.loaded.model import scenario_in
from sbmlssa.native import jit

_OLDER_CPUS = {"haswell": "+avx,+avx2,+fma", "nehalem": ""}  # the features that sbmlssa asks about


def mass_action(model):
    """(starting counts, [(constant, reactants, products)]), or None if there is more to the model.

    Species are positions in `model.species`. A reactant that is listed twice counts as X·(X − 1).
    """
    process, start = scenario_in(model).analysed()
    slots = [process.layout.slots.get(name) for name in model.species]
    if process.laws or process.is_dynamic or None in slots:
        return None
    position = {slot: i for i, slot in enumerate(slots)}
    channels, reactions = process.channels, []
    for j in range(len(process)):
        reactants = [position[s] for s in (channels.first[j], channels.second[j]) if s != ONE]
        if len(set(reactants)) < len(reactants) and not channels.pair[j]:
            return None  # the law has X·X
        products = collections.Counter(reactants)
        for k in range(channels.change_start[j], channels.change_start[j + 1]):
            if channels.change_slot[k] in position:  # the others hold sums of species
                products[position[channels.change_slot[k]]] += int(channels.change_by[k])
        constant = float(start.state[channels.rate[j]])
        reactions.append((constant, reactants, list(products.elements())))
    return [round(count) for count in start.state[slots].tolist()], reactions


def mean_dependents(model):
    """The mean number of propensities that a firing's net changes affect."""
    program = scenario_in(model).prepared(Regime.JUMPS, None)[0]
    channels, shape = program.process.channels, (len(program.process), len(program.roles))
    changes = scipy.sparse.csr_array(
        (np.ones(len(channels.change_slot)), channels.change_slot, channels.change_start), shape
    )
    readers = scipy.sparse.csr_array(
        (np.ones(len(program.readers)), program.readers, program.reader_start), shape[::-1]
    )
    return (changes @ readers).nnz / shape[0]


def direct_steps(model, pairs):
    """Yield (time, counts) after each step of the native direct method, given each step's (r₁, r₂).

    The run is antithetic, since only then is the wait −ln(r₁) ÷ the total rate, as in textbooks.
    """
    options = Options.of({"method": "direct", "antithetic": True, "points": 2, "seed": 1}, 1e9)
    ensemble = Ensemble(make_plan(scenario_in(model), options, Arrangement(runs=2)))
    space = Workspace(ensemble.program, ensemble.plan.choice, members=1, log_columns=None)
    space.bind(ensemble.job(ensemble.block(range(2))))
    space.step()  # begins the run, and makes some steps that the next line undoes
    run, driver = space.runs[0], space._driver
    run.t, run.x.array[:], run.request = 0.0, ensemble.start.state, RESTART
    slots = [ensemble.process.layout.slots[name] for name in model.species]
    for first, second in pairs:
        _rig(run.stream, first, second)
        run.trials_to_check = 1
        driver.kernel.named("advance")(driver.batch, driver.state)
        yield run.t, tuple(int(count) for count in run.x.array[slots])


def _rig(stream, first, second):
    """From (a, 0, c) and a counter of 0, an sfc64 generator gives a and then 9c + 1."""
    stream.a, stream.b, stream.counter = int(first * 2**64), 0, 0
    stream.c = (int(second * 2**64) - 1) * pow(9, -1, 2**64) % 2**64


def has_avx512():
    return jit.host().has("avx512f")


def compile_for(cpu):
    """Make this process compile for an older x86 processor. With None, for its own."""
    if cpu:
        target = jit.host()._replace(cpu=cpu, features=_OLDER_CPUS[cpu])
        jit.host = lambda: target
