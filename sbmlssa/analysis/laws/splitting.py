"""Finding `forward − backward` in a net rate law."""

from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from ...model import expr as ex
from ...model.expr import Expr
from .products import Product, as_offset, factors, vanishes

_DEEPEST = 12
_MOST_STEPS = 2_000


class Split(NamedTuple):
    """The law is forward − backward."""

    forward: Expr
    backward: Expr


class Splitter:
    """`species` holds every species' amount, and `static` tells what no run can change."""

    def __init__(self, species: Collection[Expr], static: Callable[[Expr], bool]) -> None:
        self._species = species
        self._static = static
        self._only_past: Collection[Expr] | None = None
        self._reads_species: dict[Expr, bool] = {}
        self._steps = 0

    def split(
        self,
        law: Expr,
        reactants: list[Expr],
        products: list[Expr],
        marked: bool,
        only_past: Collection[Expr] | None = None,
    ) -> Split | None:
        """Prefer a difference whose parts vanish without their own side of the reaction.

        With `only_past`, a difference is no candidate if anything else multiplies or divides it.
        """
        if not marked and not (reactants and products):
            return None
        self._steps = 0
        self._only_past = only_past
        plausible = None
        for split, difference in self._candidates(law, 0):
            # In k·A·(cap − B), nothing could run backwards without A: that is no reverse reaction.
            used_up = [amount for amount in reactants if amount not in products]
            if vanishes(split.backward, used_up) and not vanishes(difference.backward, used_up):
                continue
            forward = not reactants or vanishes(split.forward, reactants)
            backward = not products or vanishes(split.backward, products)
            if forward and backward and self._concerns(difference, reactants + products):
                return split
            if marked and plausible is None and self._concerns(difference, reactants + products):
                plausible = split
        return plausible

    def _concerns(self, difference: Split, taking_part: list[Expr]) -> bool:
        """A factor such as 1 − exp(−t), or 1 − inhibition, only scales the reaction."""
        read = set(ex.walk(difference))
        if any(amount in read for amount in taking_part):
            return True
        return all(ex.fold(part, self._is_species, self._reads_species) for part in difference)

    def _is_species(self, current: Expr, args: list[bool]) -> bool:
        return current in self._species or any(args)

    def _candidates(self, law: Expr, depth: int) -> Iterator[tuple[Split, Split]]:
        """Each way to split the law, with the bare difference that it comes from."""
        self._steps += 1
        if depth > _DEEPEST or self._steps > _MOST_STEPS:
            return
        if law.op in ("add", "sub"):
            yield from self._in_sum(law, depth)
        elif law.op == "if":
            condition, *branches = law.args
            if both := self._in_each(branches, depth):
                yield tuple(  # type: ignore[misc]
                    Split(*(ex.choose(condition, *pair) for pair in zip(*parts, strict=True)))
                    for parts in both
                )
        elif law.op in ("mul", "div", "neg"):
            yield from self._in_product(law, depth)

    def _in_each(self, parts: list[Expr], depth: int) -> tuple[list[Split], list[Split]] | None:
        found = [next(self._candidates(part, depth + 1), None) for part in parts]
        if not any(found):
            return None
        whole = [(Split(part, ex.ZERO), Split(ex.ZERO, ex.ZERO)) for part in parts]
        pairs = [split or plain for split, plain in zip(found, whole, strict=True)]
        return [pair[0] for pair in pairs], [pair[1] for pair in pairs]

    def _in_sum(self, law: Expr, depth: int) -> Iterator[tuple[Split, Split]]:
        """Its positive terms against its negative ones, or else each term split in turn."""
        gains: list[Expr] = []
        losses: list[Expr] = []
        if law.op == "sub" and not any(self._unsigned(arg)[1] for arg in law.args):
            # The outermost difference comes first: a − (b − c) need not mean (a + c) − b.
            plain = law.args[0].op != "sub" and not self._has_loss(law.args[0])
            if plain:
                yield Split(*law.args), Split(*law.args)
        stack = [(law, False)]
        while stack and len(stack) + len(gains) + len(losses) < _MOST_STEPS:
            term, negative = stack.pop()
            if term.op in ("add", "sub") and not (self._static(term) and term is not law):
                flips = [False, True] if term.op == "sub" else [False] * len(term.args)
                stack += [(a, negative ^ f) for a, f in zip(term.args, flips, strict=True)][::-1]
            else:
                term, flipped = self._unsigned(term)
                (losses if negative ^ flipped else gains).append(term)
        if stack:
            return
        if gains and losses:
            split = Split(ex.add(*gains), ex.add(*losses))
            yield split, split
        elif gains and (both := self._in_each(gains, depth)):
            yield tuple(  # type: ignore[misc]
                Split(*(ex.add(*side) for side in zip(*parts, strict=True))) for parts in both
            )

    def _has_loss(self, term: Expr) -> bool:
        return term.op == "add" and any(a.op == "sub" or self._unsigned(a)[1] for a in term.args)

    def _unsigned(self, term: Expr) -> tuple[Expr, bool]:
        """A term without its written minus signs, and whether they make it negative."""
        product = factors(term, lambda _: False)
        minus = [f for f in (*product.above, *product.below) if f.op == "num" and f.value < 0]
        if not minus:
            return term, False
        above, below = (tuple(ex.neg(f) if f in minus else f for f in side) for side in product)
        return Product(above, below).expr(), len(minus) % 2 == 1

    def _in_product(self, law: Expr, depth: int) -> Iterator[tuple[Split, Split]]:
        """Each factor that splits, times all the others."""
        law, negative = self._unsigned(law)
        product = factors(law, self._static)
        for i, factor in enumerate(product.above):
            others = Product(product.above[:i] + product.above[i + 1 :], product.below)
            if self._static(factor) or factor in others.above or self._falls(factor, others):
                continue
            if not self._may_pass(others):
                continue
            for split, difference in self._candidates(factor, depth + 1):
                # Cancelling keeps S·(1 − P/(S·K)) finite at S = 0.
                parts = [others.times(factors(part, self._static)).expr() for part in split]
                yield Split(*(parts[::-1] if negative else parts)), difference

    def _may_pass(self, others: Product) -> bool:
        if self._only_past is None:
            return True
        opened = factors(others.expr(), self._only_past.__contains__)
        return all(each in self._only_past for each in (*opened.above, *opened.below))

    def _falls(self, factor: Expr, others: Product) -> bool:
        """Whether this is the X − 1 of X·(X − 1), in amounts or in concentrations."""
        if offset := as_offset(factor):
            base = offset[0]
        elif factor.op == "sub" and self._static(factor.args[1]):
            base = factor.args[0]
        else:
            return False
        moving = [each for each in factors(base, self._static).above if not self._static(each)]
        return len(moving) == 1 and moving[0] in others.above
