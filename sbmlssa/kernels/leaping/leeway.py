"""How far a law's arguments may move, before its fluctuations must be assessed anew."""

from ...native.language import INF, kernel
from ..core.run import Run
from .moments import law_at_anchor, signed_law
from .setup import AVERAGED, DISCRETE
from .state import Leaper

LEEWAY = 0.4  # of an amount
_ROUGH = 0.3  # of a law's size: its fourth difference
_HALVINGS = 6


@kernel
def _roughness(run: Run, leaper: Leaper, j: int, slot: int, width: float) -> tuple[float, float]:
    """(how far the law is from a cubic within this width, its largest size there)."""
    was, difference, size = run.x[slot], 0.0, 0.0
    for place in range(-2, 3):
        run.x[slot] = was + 0.5 * place * width
        law = signed_law(run, leaper, j) if place else law_at_anchor(run, leaper, j)
        difference += law * (5.0 * abs(place) - 9.0 if place else 6.0)
        size = max(size, abs(law))
    run.x[slot] = was
    return abs(difference), size


@kernel
def find_leeway(run: Run, leaper: Leaper, j: int, heeds_discrete: bool) -> None:
    """Halve each argument's, until no threshold or sharp bend lies within twice that."""
    system, found = leaper.system, leaper.assessment
    for p in range(system.terms[j].partial_start, system.terms[j].partial_end):
        i, size = system.partial_variable[p], 0.0
        usual = LEEWAY * abs(found.anchor[i])
        if leaper.kind[i] == DISCRETE:
            found.leeway[i] = min(found.leeway[i], usual + 0.5 if heeds_discrete else INF)
            continue
        leeway = usual
        for _ in range(_HALVINGS if i != leaper.setup.time else 0):
            if leeway * leeway < 0.25 * found.variance[i]:
                break
            roughness, largest = _roughness(run, leaper, j, system.slots[i], 2.0 * leeway)
            size = max(size, largest)
            if not roughness > _ROUGH * size:
                break
            leeway *= 0.5
        if leeway < usual or leaper.kind[i] > AVERAGED:
            found.leeway[i] = min(found.leeway[i], leeway)
            found.stake[i] = INF if leeway < 0.5 * usual else found.stake[i]
