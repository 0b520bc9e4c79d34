"""The partial-propensity direct method (Ramaswamy, González-Segredo and Sbalzarini, 2009).

It chooses a species' row, then a reaction in it. Its work grows with the species, not the
reactions, so it suits strongly coupled mass action. A law that does not factor has its own row.
"""

from ...native.language import cold, hot, kernel
from ...native.loader import Kernel
from ...native.pointers import Floats, Ints
from ...native.structs import fields_of
from ..core.codes import FOLLOW, RESTART
from ..core.method import Feature, Method, MethodOptions, Workload
from ..core.random import uniform
from ..core.run import Batch, Run
from ..core.stepping import TrialDriver
from ..core.steps import exact_weight, fire, proceeds, shrink_changed, shrink_to_points, wait
from ..families.exact import survives_thinning
from ..families.factors import Factors, Row, build_factors, load_constants, partial, sum_terms
from ..selectors import linear
from ..selectors.search import Search


class Rows(Factors):
    search: Search  # over the rows


@kernel
def _resum(run: Run, factors: Rows, row: Row) -> None:
    row.total, row.ticks = (
        sum_terms(factors, row, run.x),
        0.0,
    )  # `ticks` serves as the drift of `total`


@hot
def _pick_in_row(run: Run, factors: Rows, row: Row) -> int:
    target, reached = uniform(run.stream) * row.total, 0.0
    for i in range(row.start, row.end):
        reached += partial(factors.terms[i], run.x[factors.terms[i].other])
        if reached > target:
            return factors.moves[i].channel
    return -1


@hot
def _weight(run: Run, search: Search, row: Row) -> float:
    return (
        exact_weight(run, search.floors, row.channel)
        if row.channel >= 0
        else run.x[row.owner] * row.total
    )


@hot
def _update_partners(run: Run, factors: Rows, slot: int) -> None:
    """Bring the totals of the rows in which this slot is a partner up to date."""
    links, next_links = factors.links[slot], factors.links[slot + 1]
    count = run.x[slot]
    for i in range(links.uses, next_links.uses):
        use = factors.uses[i]
        row, now = factors.rows[use.other], partial(use, count)
        row.ticks += row.total + now
        row.total += now - partial(use, factors.ceilings[slot])
    factors.ceilings[slot] = count
    run.counters.updates += next_links.uses - links.uses


@hot
def _reweigh(run: Run, factors: Rows, r: int) -> None:
    row = factors.rows[r]
    if row.ticks > linear.MOST_DRIFT * row.total:
        _resum(run, factors, row)
    linear.update(run, factors.search, r, _weight(run, factors.search, row))


@hot
def _follow(run: Run, factors: Rows, slots: Ints, start: int, end: int) -> None:
    """The counts in slots[start:end] have changed."""
    shrink_changed(run, slots, start, end)
    for k in range(start, end):
        _update_partners(run, factors, slots[k])
    for k in range(start, end):
        links, next_links = factors.links[slots[k]], factors.links[slots[k] + 1]
        for i in range(links.uses, next_links.uses):
            _reweigh(run, factors, factors.uses[i].other)
        for r in range(links.rows, next_links.rows):
            _reweigh(run, factors, r)
        for i in range(links.laws, next_links.laws):
            _reweigh(run, factors, factors.law_rows[i])


@cold
def _honour_request(run: Run, factors: Rows) -> None:
    tables, search = run.tables, factors.search
    if run.request >= RESTART:
        shrink_to_points(run)
        load_constants(run, factors)
        for slot in range(tables.slot_count):
            factors.ceilings[slot] = run.x[slot]
        for r in range(factors.row_count):
            _resum(run, factors, factors.rows[r])
            search.weights[r] = _weight(run, search, factors.rows[r])
        linear.resum(run, search)
    else:
        if run.request == FOLLOW:
            _follow(run, factors, run.changed, 0, run.changed_count)
        for i in range(tables.timed_count):
            _reweigh(run, factors, factors.first_law_row + tables.channels[tables.timed[i]].law)
    run.request = 0


def advance(batch: Batch, factors: Rows) -> float:
    run = batch.runs[0]
    tables, search = run.tables, factors.search
    if run.request:
        _honour_request(run, factors)
    while proceeds(run) and wait(run, linear.total(run, search)):
        r = linear.pick(run, search, uniform(run.stream))
        if r < 0:
            continue
        row = factors.rows[r]
        j = row.channel if row.channel >= 0 else _pick_in_row(run, factors, row)
        if j >= 0 and survives_thinning(run, search, j, search.weights[r]):
            fire(run, j)
            channel = tables.channels[j]
            _follow(run, factors, tables.change_slot, channel.change_start, channel.change_end)
    return 0.0


def _allocate(workload: Workload[MethodOptions]) -> Rows:
    factors = build_factors(workload.program, longest_row=2**30)
    rows, channels = factors.row_count, len(workload.program.process)
    search = Search(size=rows, weights=Floats.zeros(rows), floors=Floats.zeros(channels))
    return Rows(**fields_of(factors), search=search)


METHOD = Method(
    name="pdm",
    kernel=Kernel(__name__, {"advance": advance}, Rows),
    driver=TrialDriver,
    allocate=_allocate,
    options=MethodOptions,
    supports=Feature.FIRINGS,
)
