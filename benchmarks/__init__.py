"""The measurements in the docs. From the root of a clone:

    python -m benchmarks.speed         # docs/performance.md, and the table in docs/methods.md
    python -m benchmarks.papers        # docs/papers.md
    python -m benchmarks.answers       # docs/distributions.md and docs/fitting.md
    python -m benchmarks.calibration   # docs/calibration.md

Only `internals.py` reaches behind sbmlssa's public interface.
"""
