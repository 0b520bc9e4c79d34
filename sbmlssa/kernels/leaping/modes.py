from ...native.language import kernel
from ..core.run import Run
from .state import Leaper


@kernel
def swinging_step(run: Run, leaper: Leaper, step: float) -> float:
    return step
