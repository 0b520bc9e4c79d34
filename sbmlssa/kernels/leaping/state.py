"""A run's state while it leaps, and the room that one thread needs for a leap."""

from ...native.pointers import Floats, Ints
from ...native.structs import Fixed, Scratch, Struct, null
from ..core.run import Run
from ..dynamics.state import Dynamics
from ..solver.matrix import Matrix, allocate_matrix
from ..solver.system import System
from .fluctuations import (
    Assessment,
    Covariance,
    Subsystem,
    allocate_assessment,
    allocate_covariance,
    allocate_subsystem,
    zeros,
)
from .setup import FLOW, Setup
from .tuning import Tuning

MOST_MODES = 150  # in a larger system, only those that grow or ring are looked for
MOST_SIFTED = 60  # of those


class Work(Struct):
    """Nothing in it outlasts a leap. A vector by variable ends with a 0, for what is none."""

    matrix: Matrix  # for the step
    survey: Matrix  # for the span, with every channel continuous
    is_surveyed: bool
    has_secants: bool = False  # among the partial derivatives, for the survey
    cost: float  # of assessments, in this leap
    covariance: Covariance
    subsystem: Subsystem
    partials: Floats
    held: Floats  # by partial derivative: its variable, while that is pinned
    by: Floats  # the system's `change_by`, with 0 where exact firings make the change

    # By term.
    rates: Floats  # at the start
    correction: Floats  # of each, for the fluctuations that the step leaves out
    end_rates: Floats
    middle_rates: Floats  # at the mean state
    extents: Floats  # the firings in the leap
    will_leap: Ints
    # By term, while exact firings go on.
    level: Floats  # the mean of an exact channel's rate over the leap
    tilt: Floats  # how far above that it ends
    shift: Floats  # what the firings have added to a rate that leaps
    extra: Floats  # ... and to its extent
    tree: Floats  # of sums of the exact channels' upper bounds
    leaves: int

    # By variable.
    relaxation: Floats  # its own entry of the Jacobian, negated
    turnover: Floats  # the variance that it gains in a unit of time
    inflow: Floats
    outflow: Floats
    next_kind: Ints
    scale: Floats  # the error that it may have
    stages: Floats  # (4, variable)
    point: Floats  # at which a stage is evaluated
    ahead: Floats  # at the end of the leap
    mean: Floats  # over the leap
    bend: Floats  # the coefficient of θ² in a parabola that has that mean, with θ from 0 to 1
    vector: Floats
    lasting: Floats  # how much of the rare species a molecule of it leaves, after a span or a step
    jumps: Floats  # by exact firings
    unseen: Floats  # the part of those that rates do not yet reflect
    counts: Floats

    dense: Floats  # the Jacobian, as `eigenvalues` takes it
    basis: Floats  # of the modes that are sifted out
    end_state: Floats  # by slot
    ramped: Ints  # the slots that a law is being interpolated in
    ramped_values: Floats


class Leaper(Struct):
    """The state proper is a ledger: `whole`, plus each channel's changes times its `remainder`.

    That keeps every conservation law to the last molecule. `y` is what the rates are taken at.
    Whatever it differs by, through rounding or to stay positive, is added in the next leap.
    """

    setup: Fixed[Setup]
    system: Fixed[System]
    tuning: Fixed[Tuning]
    dynamics: Fixed[Dynamics]
    work: Scratch[Work]
    assessment: Assessment

    is_leaping: bool = False
    y: Floats  # by variable
    whole: Floats
    kind: Ints
    spread: Floats  # how far noise has moved each of late
    remainder: Floats  # by channel
    leaps: Ints  # by channel: whether it does
    loose_count: int = 0

    stop: float = 0.0  # the next sample, event or jump in a rate
    left: float = 0.0  # until then; the clock itself is too coarse for the last steps
    step: float = 0.0  # what accuracy allows
    recent: float = 0.0  # what leaps have come to, before an exact firing ended them
    near: float = 0.0  # what a trigger nearby allows
    modes: Floats  # (mode, 3): the step that it allows, how long it lasts, and its time scale
    mode_count: int = 0
    growth: float = 0.0  # of the fastest mode that grows
    modes_due: int = 0  # the number of leaps at which they are found anew
    streak: float = 0.0  # leaps of late that their accuracy limited, while a mode grew or rang
    trouble: int = 0  # rises with each attempt that fails, and falls with each leap
    crawl: int = 0  # leaps in a row that hardly moved the clock
    retreats: int = 0  # how often the exact method had to take over, since no step would do

    credit: float = 0.0  # what leaping has saved of late, against the exact method
    saved: float = 0.0  # ... and since it began
    patience: float = 1.0  # how many times longer than usual to wait, before trying again


def allocate_work(system: System, slots: int) -> Work:
    size, terms = system.size + 1, system.term_count
    leaves = 1 << (terms - 1).bit_length()
    return Work(
        **zeros(Floats, terms, "rates correction end_rates middle_rates extents"),
        **zeros(Floats, terms, "level tilt shift extra"),
        **zeros(Floats, size, "relaxation turnover inflow outflow scale point ahead mean bend"),
        **zeros(Floats, size, "vector lasting jumps unseen counts"),
        matrix=allocate_matrix(system),
        survey=allocate_matrix(system),
        is_surveyed=False,
        cost=0.0,
        covariance=allocate_covariance(system),
        subsystem=allocate_subsystem(system),
        held=Floats.zeros(system.partial_count),
        partials=Floats.zeros(system.partial_count),
        by=Floats.zeros(len(system.change_by.array)),
        will_leap=Ints.zeros(terms),
        tree=Floats.zeros(2 * leaves),
        leaves=leaves,
        next_kind=Ints.zeros(size),
        stages=Floats.zeros(4 * size),
        dense=Floats.zeros(2 * min(size, MOST_MODES) ** 2),
        basis=Floats.zeros((MOST_SIFTED + 1) * size * (size > MOST_MODES)),
        end_state=Floats.zeros(slots),
        ramped=Ints.zeros(slots),
        ramped_values=Floats.zeros(slots),
    )


def allocate_leaper(run: Run, setup: Setup, tuning: Tuning, work: Work) -> Leaper:
    size, terms = setup.system.size + 1, setup.system.term_count
    leaper = Leaper(
        setup=setup,
        system=setup.system,
        tuning=tuning,
        dynamics=run.dynamics if isinstance(run.dynamics, Dynamics) else null(Dynamics),
        work=work,
        assessment=allocate_assessment(setup.system),
        y=Floats.zeros(size),
        whole=Floats.zeros(size),
        kind=Ints.of([*setup.first_kind.array, FLOW]),
        spread=Floats.zeros(size),
        remainder=Floats.zeros(terms),
        modes=Floats.zeros(3 * min(size, MOST_MODES)),
        leaps=Ints.zeros(terms),
    )
    run.leaper = leaper
    if isinstance(run.dynamics, Dynamics):
        run.dynamics.history.least_jump = 1 / tuning.plenty
    return leaper
