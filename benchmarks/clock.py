"""Clocks. This module imports nothing heavy, since the peers' processes use it too."""

import sys
import time

# Windows counts CPU time in ticks of 16 ms, as long as some whole workloads. For one busy
# thread, the time that passes is the better measure there.
cpu_time = time.perf_counter if sys.platform == "win32" else time.process_time


def clocked(action, clock=cpu_time):
    """(the seconds that it took, what it returned)."""
    began = clock()
    outcome = action()
    return clock() - began, outcome


def wall_seconds(action):
    return clocked(action, time.perf_counter)[0]


def best_in_turns(actions, repeats):
    """The least value of each. They take turns, so that a slow spell falls on all alike."""
    rounds = [[action() for action in actions] for _ in range(repeats)]
    return [min(values) for values in zip(*rounds, strict=True)]
