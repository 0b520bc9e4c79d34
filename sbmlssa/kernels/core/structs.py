"""What all kernels share: the model's tables, the job, and the state of one run."""

from ...native.language import F32, I32, U64, Address, Floats, Ints, Longs, Struct

# Run.status. From FAILED up, `culprit` and `evidence` say what went wrong.
IDLE, RUNNING, FINISHED = 0, 1, 2
FAILED = BAD_RATE = 3
BAD_BOUND, BAD_COUNT, BAD_DELAY, BAD_FLOW, BAD_VALUE, BAD_ASSIGNMENT = 4, 5, 6, 7, 8, 18
TOO_MANY_FIRINGS, COUNT_TOO_LARGE, EXPLOSION, CASCADE, QUEUE_FULL = 9, 10, 11, 12, 13
CLOCK_STALLED, WINDOW_STALLED, NEGATIVE_RATE, SOLVER_FAILED = 14, 15, 16, 17

# Run.attention: why a method handed control back to the driver.
FIRED, WINDOW_ENDED, UNBOUNDED, LOOSE, ENDED, STARTED = 1, 2, 4, 8, 16, 32

# Run.request: what a method must recompute before its next trial.
RETIME, RESTART, NEW_RUN = 1, 2, 3

# Run.noted, for each channel.
GUARD_ACTED, RAN_BACKWARDS = 1, 2

# What a driver returns.
PAUSED, DONE, STOPPED_BY_FAILURE = 0.0, 1.0, 2.0

COUNTERS = ("firings", "trials", "evaluations", "updates", "refreshes", "pending")
HUGE = 1e250  # a rate beyond this counts as infinite, so that no sum or product overflows


class Stream(Struct):
    a: U64
    b: U64
    c: U64
    counter: U64
    mirror: U64  # all ones in the second run of an antithetic pair


class Channel(Struct):
    rate: I32
    first: I32
    second: I32
    pair: I32
    law: I32
    flags: I32
    change_start: I32
    change_end: I32


class Law(Struct):
    evaluate: Address
    bound: Address
    script: Address
    argument_start: I32
    need_start: I32
    need_end: I32
    read_start: I32
    read_end: I32


class Tables(Struct):
    """The process. Every run reads it, and none writes to it."""

    channel_count: int
    slot_count: int
    channels: Channel
    change_slot: Ints
    change_by: Floats
    laws: Law
    arguments: Ints
    need_slot: Ints
    need_count: Floats
    read_slot: Ints  # the counts that each law reads
    reader_start: Ints  # by slot: the channels whose rates read it
    readers: Ints
    timed: Ints
    timed_count: int
    boxed: Ints  # the counts, then the still slots that bounds read
    count_total: int
    boxed_total: int
    gain: Floats  # by count: the most that one firing adds
    rate_owner: Ints  # one channel for each distinct mass-action constant
    rate_count: int
    exp_edges: Floats  # the ziggurat's layers
    exp_heights: Floats


class Band(Struct):
    """Below a count, a species' interval is X ± (relative · X + absolute)."""

    below: float
    relative: float
    absolute: float


class Job(Struct):
    """Runs from `first` to `end` of an ensemble of `total`. Threads claim them through `next`."""

    next: Longs
    first: int
    end: int
    key_a: U64
    key_b: U64
    renumbered: bool
    numbers: Longs  # by run, if `renumbered`: its number in the whole ensemble that it continues
    stream_repeat: int  # the run numbered i draws from stream (i // stream_repeat) % stream_period
    stream_period: int
    antithetic: bool
    state: Floats
    varying: Ints
    varying_count: int
    table: Floats  # run i starts from row (i // row_repeat) % row_count
    row_repeat: int
    row_count: int
    times: Floats
    time_count: int
    t_end: float
    column_count: int
    term_start: Ints  # a column is a weighted sum of slots, unless `observe` computes it
    term_slot: Ints
    term_weight: Floats
    observe: Address
    samples: Floats  # (run, time, column)
    counters: Longs  # (run, COUNTERS, then each event's executions, then its chatter)
    counter_count: int
    stop_times: Floats
    finished: Longs  # a run that is marked here beforehand is skipped
    finals: Floats  # (run, kept)
    kept: Ints
    kept_count: int
    max_firings: int
    watch_growth: bool
    audit: bool
    band_start: Ints  # by slot
    bands: Band
    self_tuning: bool
    whole_box: bool  # when one species leaves its interval, all get new ones


class Tuner(Struct):
    """A species' half-width, and the rejections that it has caused since its interval was set."""

    width: F32
    blame: F32
    patience: F32  # what one update of its interval costs, in trials


class Run(Struct):
    """One trajectory in progress. A method that couples runs gets an array of these."""

    t: float
    horizon: float  # nothing but firings happens before this time
    window_end: float  # timed bounds and trigger values hold before this time
    x: Floats
    low: Floats
    high: Floats
    stream: Stream
    tables: Tables
    job: Job
    left: int  # trials until the next check-up
    attention: int
    attend_to: int  # the flags of channels whose firing needs attention
    request: int
    status: int
    fired: int
    firings: int
    trials: int
    evaluations: int
    updates: int
    refreshes: int
    streak: int  # rejections since the last firing
    timed_rejections: int

    size: int  # of `weights`
    weights: Floats  # what a selector chooses by: rates, or their upper bounds
    floors: Floats
    total: float
    drift: float  # bounds the rounding error of `total`, in ulps of 1
    tuners: Tuner
    own: Address  # the method's or selector's own struct
    scratch: Floats
    noted: Ints
    waiting: bool  # for new bounds, in a method that couples runs
    absent: int  # the slot that it waits to have narrowed, or -1 if it left the box

    advance: Address
    reach: Address
    attend_dynamics: Address
    dynamics: Address
    event_stream: Stream
    flow_slots: Ints
    flow_count: int
    curves: Floats  # five numbers for each flow: see `flows.locate`
    curve_start: float
    curve_span: float

    members: int
    running: int
    fuel: int
    quantum: int
    run: int
    sample: int
    stop_time: float
    pending: int
    culprit: int
    evidence: float
    details: Floats
    safe_until: int  # no count can pass its limit before this many firings
    checked_time: float
    checked_trials: int
    stalled: int
    milestone: int
    milestone_time: float
    doubling_time: float
    doublings: int
    log: Floats  # rows of (run, time, channel, columns...); a channel of -1 - n marks n executions
    log_size: int
    log_capacity: int
    executed: Ints  # the event of each of those executions
    executed_size: int
    executed_logged: int  # how many of them have their row
