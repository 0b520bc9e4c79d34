"""One module for each method.

A module has ENTRIES with `advance`, which honours `Run.request` and then makes trials until its
run needs attention. It has either a SELECTOR over the channels, or an `allocate(memory, program)`
that returns the fields of `Run` that it needs.
"""
