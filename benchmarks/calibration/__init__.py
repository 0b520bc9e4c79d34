"""Random models with a known truth, each family designed to break one estimate."""

import os

# Set before numpy loads: its idle threads spin, which saves no time but counts as CPU time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
