"""The finite state projection (Munsky and Khammash, 2006): the master equation on a set of states.

What leaves that set is counted as lost, and the set grows wherever too much does.
"""
