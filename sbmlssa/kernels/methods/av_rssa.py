"""AV-RSSA (Thanh, 2018): two runs on mirrored numbers, inside one box."""

from ..families.coupled import lockstep_method
from ..selectors.linear import LINEAR

SELECTOR = LINEAR
ENTRIES = {"advance": lockstep_method(SELECTOR, one_clock=False)}
