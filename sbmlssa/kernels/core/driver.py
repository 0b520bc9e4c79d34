"""Claims runs and takes them through a method. It pauses when its fuel is spent, and can resume."""

from ...native.language import call, kernel
from .lifecycle import attend, begin, claim, close, reach
from .structs import DONE, FAILED, FINISHED, PAUSED, RESTART, RUNNING, STOPPED_BY_FAILURE, Run


@kernel
def _claim(s: Run) -> bool:
    first = claim(s.job, s.members)
    if first < 0:
        return False
    for run in range(first, min(first + s.members, s.job.end)):
        begin(s[run - first], run)
    return True


def drive(s: Run) -> float:
    while s.fuel > 0:
        if s.running:
            for i in range(s.members):
                s.fuel += s[i].trials
            call(s.advance, s)
            for i in range(s.members):
                s.fuel -= s[i].trials + 8
        elif not _claim(s):
            return DONE
        s.running = 0
        for i in range(s.members):
            member = s[i]
            if member.status == RUNNING:
                attend(member)
            if member.status == FINISHED:
                close(member)
            if member.status >= FAILED:
                return STOPPED_BY_FAILURE
            if member.status == RUNNING:
                s.running += 1
                if member.request >= RESTART:
                    s.fuel -= s.tables.channel_count >> 3
            if max(member.log_size, member.executed_size) > member.log_capacity - 2 > 0:
                s.fuel = 0
    return PAUSED


ENTRIES = {"drive": drive, "reach": reach}
