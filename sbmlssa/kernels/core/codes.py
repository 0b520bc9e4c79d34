"""The numbers by which kernels tell each other, and Python, how a run stands."""

# Run.status. From FAILED up, `Run.fault` says what went wrong.
IDLE, RUNNING, FINISHED = 0, 1, 2
FAILED = BAD_RATE = 3
BAD_BOUND, BAD_COUNT, BAD_DELAY, BAD_FLOW, BAD_VALUE, BAD_ASSIGNMENT = 4, 5, 6, 7, 8, 9
TOO_MANY_FIRINGS, COUNT_TOO_LARGE, EXPLOSION, CASCADE, QUEUE_FULL = 10, 11, 12, 13, 14
CLOCK_STALLED, WINDOW_STALLED, NEGATIVE_RATE, SOLVER_FAILED = 15, 16, 17, 18
UNROUNDED, HISTORY_FULL, BAD_WAIT, PENDING_FULL = 19, 20, 21, 22
HANDED_OVER = 30  # no failure, but it stops the exact method as one does; see `leaping.handover`

# Run.attention: bits that say why a method handed control back to the driver.
FIRED = 1  # a channel that is flagged for it
WINDOW_ENDED = 2
UNBOUNDED = 4  # a timed rate has no finite bound over this window
LOOSE = 8  # timed bounds cause too many rejections
ENDED = 16
STARTED = 32
MOVED = 64  # batches have changed counts, though no trigger before the last firing

# Run.request: what a method must recompute before its next trial. Each includes those before it.
RETIME = 1  # the bounds of timed channels, for a new window
FOLLOW = 2  # whatever reads the counts in Run.changed, as if a firing had moved them
RESTART = 3  # all rates or bounds
NEW_RUN = 4  # ... and it must forget all that it has learned

# Run.notes: bits for each channel.
GUARD_ACTED = 1  # its law was positive while a reactant was missing; or a completion lacked one
RAN_BACKWARDS = 2  # 4 is taken, in checkpoints of 0.2.0
KEPT_CONTINUOUS = 8  # shifted left by the place of that species among the channel's changes
MARKED_CHANGES = 27  # the last place that has a bit; it stands for all further ones too

# What a driver returns.
PAUSED, DONE, STOPPED_BY_FAILURE = 0.0, 1.0, 2.0

HUGE = 1e250  # a rate beyond this counts as infinite, so that no sum or product overflows
