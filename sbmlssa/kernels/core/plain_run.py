"""The memory of a run, before anything is attached to it."""

import numpy as np

from ...native.pointers import Floats, Function, Ints
from ...native.structs import Records, Struct, null
from .job import Job
from .program import Program
from .run import MOST_CHANGED, Curves, FiringLog, Run, Tuner


def plain_run(program: Program, notes: Ints) -> Run:
    """It has no job, no dynamics and no log, and so serves only to evaluate rates."""
    slots = len(program.roles)
    return Run(
        x=Floats.zeros(slots),
        low=Floats.zeros(slots),
        high=Floats.zeros(slots),
        tuners=Records(Tuner, slots, patience=0.3 + 0.3 * np.diff(program.reader_start)),
        curves=Curves(slots=Ints.zeros(0), count=0, coefficients=Floats.zeros(0)),
        dynamics=null(Struct),
        leaper=null(Struct),
        changed=Ints.zeros(MOST_CHANGED),
        tables=program.tables,
        job=null(Job),
        attend_to=0,
        check_period=0,
        reach=Function(),
        attend_dynamics=Function(),
        leave_behind=Function(),
        notes=notes,
        log=FiringLog(rows=Floats.zeros(0), capacity=0, executed=Ints.zeros(0)),
        scratch=Floats.zeros(1),
        zeros=Ints.zeros(slots),
        held=Floats.zeros(slots),
    )
