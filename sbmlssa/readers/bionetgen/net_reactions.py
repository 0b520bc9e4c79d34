"""The reactions block of a .net file."""

import collections
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...errors import ModelError
from ...model import expr as ex
from ...model.expr import Expr
from ...model.network import Elementary, Reaction, Species
from ..infix import NUMBER, parse_named_rate
from .net_blocks import Lines

_NAMED = re.compile(rf"(?:{NUMBER}\s*\*\s*)?(?:Ele|Sat|Hill|MM)\s+[\w.]")


class _Rate(NamedTuple):
    """A parsed rate. `kind` is BioNetGen's name for its law: Ele, Sat, Hill or MM."""

    factor: Expr
    kind: str
    constants: list[Expr]
    column: int  # its place among the rates that are plain constants, or -1


class ReactionReader:
    """Parses each distinct side and rate once, since large networks repeat them many times."""

    def __init__(
        self,
        label: str,
        species: list[Species],
        positions: dict[str, int],
        parse: Callable[[str, str], Expr],
        resolve: Callable[[Expr, str], Expr],
    ) -> None:
        self._label = label
        self._species = species
        self._positions = positions
        self._parse = parse
        self._resolve = resolve
        self._amounts = {each.amount for each in species}
        self._varies: dict[Expr, bool] = {}
        self._constants: list[Expr] = []

    def read(
        self, lines: Lines, scales: Mapping[int, Expr]
    ) -> tuple[tuple[Reaction, ...], Elementary]:
        """`scales` holds a further factor for the rates on some lines."""
        sides: dict[str, tuple[int, ...]] = {}
        rates: dict[str | tuple[str, Expr], _Rate] = {}
        general: list[Reaction] = []
        rows: list[int] = []  # five numbers for each elementary reaction
        products: list[int] = []
        for line, text in lines:
            columns = text.split(None, 3)
            index = columns[0]
            if len(columns) < 4 or not (index.isdigit() and index.isascii() and len(index) < 10):
                raise ModelError(
                    f"{self._where(line)}: a reaction needs its number, reactants, products and "
                    f"rate, as in '7 1,2 3 kf'. This line has {text[:60]!r}."
                )
            _, left_text, right_text, rate_text = columns
            if (left := sides.get(left_text)) is None:
                left = sides[left_text] = self._side(left_text, line)
            if (right := sides.get(right_text)) is None:
                right = sides[right_text] = self._side(right_text, line)
            key = (rate_text, scales[line]) if line in scales else rate_text
            if (rate := rates.get(key)) is None:
                rate = rates[key] = self._rate(rate_text, scales.get(line, ex.ONE), line)
            if rate.column >= 0 and len(left) < 3:
                first, second = (*left, -1, -1)[:2]
                rows += (int(index), rate.column, first, second, len(right))
                products += right
            else:
                law = self._law(rate, left, line)
                general.append(Reaction(f"R{index}", self._terms(left), self._terms(right), law))
        numbers, rate_of, firsts, seconds, sizes = np.array(rows, np.int32).reshape(-1, 5).T.copy()
        owners = np.repeat(np.arange(len(numbers), dtype=np.int32), sizes)
        made = np.array(products, np.int32)
        constants = tuple(self._constants)
        return tuple(general), Elementary(
            numbers, constants, rate_of, firsts, seconds, owners, made
        )

    def _where(self, line: int) -> str:
        return f"{self._label}, line {line}"

    def _side(self, text: str, line: int) -> tuple[int, ...]:
        """The positions of the species in a list such as "1,1,4"."""
        try:
            return tuple([self._positions[each] for each in text.split(",") if each != "0"])
        except KeyError as missing:
            raise ModelError(
                f"{self._where(line)}: there is no species number {missing.args[0][:40]!r}. List "
                "numbers from the species block, with commas and no spaces, or 0 for nothing."
            ) from None

    def _rate(self, text: str, scale: Expr, line: int) -> _Rate:
        where = self._where(line)
        if _NAMED.match(text):
            factor, kind, constants = parse_named_rate(text, where)
        else:
            factor = ex.ONE
            kind = "Ele"
            constants = [self._parse(text, where)]
        factor = ex.mul(scale, factor)
        wanted = {"Ele": 1, "Hill": 3, "MM": 2}.get(kind, len(constants))
        if len(constants) != wanted:
            raise ModelError(f"{where}: {kind} takes {wanted} constants, not {len(constants)}.")
        constants = [self._resolve(constant, where) for constant in constants]
        if kind != "Ele" or ex.fold(constants[0], self._reads_state, self._varies):
            return _Rate(factor, kind, constants, -1)
        self._constants.append(ex.mul(factor, constants[0]))
        return _Rate(factor, kind, constants, len(self._constants) - 1)

    def _reads_state(self, current: Expr, args: list[bool]) -> bool:
        """A rule for `fold`: whether an expression depends on the time or on a species."""
        return current is ex.TIME or current in self._amounts or any(args)

    def _terms(self, side: tuple[int, ...]) -> tuple[tuple[str, Expr], ...]:
        """A side as (species, stoichiometry)."""
        counted = collections.Counter(side).items()
        return tuple((self._species[i].id, ex.num(count)) for i, count in counted)

    def _law(self, rate: _Rate, left: tuple[int, ...], line: int) -> Expr:
        """The propensity of a reaction whose reactants are `left`."""
        amounts = [self._species[i].amount for i in left]
        scale, *rest = rate.constants
        scale = ex.mul(rate.factor, scale)
        least = {"Ele": 0, "Sat": len(rest), "Hill": 1, "MM": 2}[rate.kind]
        if len(left) < least or (rate.kind == "MM" and len(left) > 2):
            raise ModelError(
                f"{self._where(line)}: this {rate.kind} rate needs {least} reactant(s), and the "
                f"reaction has {len(left)}."
            )
        if rate.kind == "Ele":
            return ex.mul(scale, *_combinations(amounts))
        if rate.kind == "Sat" and not rest:
            return scale
        if rate.kind == "Sat":
            below = (ex.add(half, amount) for half, amount in zip(rest, amounts, strict=False))
            return ex.div(ex.mul(scale, *_combinations(amounts)), ex.mul(*below))
        if rate.kind == "Hill":
            raised = ex.power(amounts[0], rest[1])
            half = ex.power(*rest)
            return ex.mul(scale, ex.div(raised, ex.add(half, raised)), *_combinations(amounts[1:]))
        return _michaelis_menten(scale, rest[0], *amounts)


def _combinations(amounts: list[Expr]) -> list[Expr]:
    """The factors of mass action. A repeated reactant counts as X·(X − 1), and so on."""
    counted = collections.Counter(amounts).items()
    return [each if n == 1 else ex.node("falling", each, value=n) for each, n in counted]


def _michaelis_menten(kcat: Expr, km: Expr, substrate: Expr, enzyme: Expr) -> Expr:
    """BioNetGen's MM law, which solves a quadratic for the substrate that is not bound."""
    b = ex.sub(ex.sub(substrate, km), enzyme)
    root = ex.node("sqrt", ex.add(ex.power(b, ex.num(2)), ex.mul(ex.num(4), substrate, km)))
    stable = ex.add(root, ex.node("abs", b))  # never cancels, whatever the sign of b
    scarce = ex.div(ex.mul(ex.num(2), substrate, km), stable)
    free = ex.choose(ex.node("lt", b, ex.ZERO), scarce, ex.div(stable, ex.num(2)))
    return ex.mul(kcat, enzyme, ex.div(free, ex.add(km, free)))
