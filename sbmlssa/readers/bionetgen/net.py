"""BioNetGen's .net format."""

import itertools
import math
import re
from pathlib import PurePath

from ...errors import ModelError
from ...model import expr as ex
from ...model.evaluate import Evaluator
from ...model.expr import Expr
from ...model.network import COUNTED, Correction, Network, Species, Variable
from ..files import Source, digest_of
from ..infix import NUMBER, parse_expression
from ..names import Scope, in_dependency_order
from ..tables import table_from_file
from .net_blocks import Lines, read_blocks
from .net_reactions import ReactionReader

_DEFINITION = re.compile(r"(?:[0-9]+\s+)?([^\W\d]\w*)(\s*\(\s*\))?(?:\s*=\s*|\s+|(?<=\)))(\S.*)")
_SPECIES = re.compile(r"([0-9]+)\s+(@\w+::?)?(\$?)(\S+)\s+(\S.*)")
_GROUP = re.compile(r"[0-9]+\s+([^\W\d]\w*)(?:\s+(.*))?")
_WEIGHT = re.compile(rf"[+-]?{NUMBER}")


def read_net(source: Source) -> Network:
    return _Reader(source).network()


class _Reader:
    """Reads the blocks of one file. A name may be used before the line that defines it."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._tables: list[Source] = []
        self._blocks = read_blocks(source)
        self._parameters = self._definitions(self._blocks["parameters"], "parameter", "3 kf 2*k0")
        self._functions = self._definitions(self._blocks["functions"], "function", "1 f() k*A")
        self._species: list[Species] = []
        self._positions: dict[str, int] = {}
        self._groups: dict[str, Expr] = {}

    def network(self) -> Network:
        amounts = self._read_species()
        self._read_groups()
        known = [*self._parameters, *self._groups, *self._functions]
        scope = Scope(self._meaning, known)
        variables = [
            Variable(name, scope.resolve(value, where), "parameter")
            for name, (value, where) in self._parameters.items()
            if name not in self._functions
        ]
        for species, (value, where) in zip(self._species, amounts, strict=True):
            start = value if value.op == "num" else scope.resolve(value, where)
            variables.append(Variable(species.amount.value, start, "amount"))
        derived = {name: scope.resolve(*function) for name, function in self._functions.items()}
        label = self._source.label
        reader = ReactionReader(label, self._species, self._positions, self._parse, scope.resolve)
        ordered = in_dependency_order(variables)
        scales = self._volume_scales(scope, ordered)
        reactions, elementary = reader.read(self._blocks["reactions"], scales)
        corrections = [
            Correction("volumes", ex.node("ne", each, ex.ONE)) for each in set(scales.values())
        ]
        sources = [self._source, *self._tables]
        if self._tables_run_together():
            lengths = str([len(each.text) for each in sources])
            sources.append(self._source._replace(text=lengths))
            corrections.append(Correction("shared-hash"))
        return Network(
            name=PurePath(label).name.partition(".")[0],
            conventions=COUNTED,
            digest=digest_of(sources),
            species=tuple(self._species),
            variables=ordered,
            reactions=reactions,
            elementary=elementary,
            derived=derived,
            groups=self._groups,
            corrections=tuple(corrections),
        )

    def _volume_scales(self, scope: Scope, variables: tuple[Variable, ...]) -> dict[int, Expr]:
        """By line: the factor that lets a rate follow a volume. It is 1 at the file's values.

        BioNetGen puts a volume into a rate as a number, and its formula into a comment.
        """
        if not self._blocks["conversions"]:
            return {}
        values: dict[str, float] = {}
        evaluate = Evaluator(lambda leaf: 0.0 if leaf is ex.TIME else values[leaf.value])
        for each in variables:
            values[each.id] = float(evaluate(each.initial))
        by_text: dict[str, Expr] = {}
        for line, text in self._blocks["conversions"]:
            if text not in by_text:
                formula = scope.resolve(self._parse(text, self._where(line)), self._where(line))
                written = float(evaluate(formula))
                movable = ex.contains(formula, "var") and 0 < written < math.inf
                by_text[text] = ex.node("div", formula, ex.num(written)) if movable else ex.ONE
        scales = {line: by_text[text] for line, text in self._blocks["conversions"]}
        return {line: scale for line, scale in scales.items() if scale is not ex.ONE}

    def _tables_run_together(self) -> bool:
        """Whether moving a row from one table's file to the next would leave the digest alike."""
        xs = [table_from_file(each, False, ex.TIME).value[1] for each in self._tables]
        return any(before[-1] < after[0] for before, after in itertools.pairwise(xs))

    def _meaning(self, name: str) -> Expr | None:
        """A bare name is a parameter before it is a group; with () it is never a parameter."""
        bare = name.removesuffix("()")
        if bare in self._functions and not (name == bare and bare in self._groups):
            return self._functions[bare][0]
        if name in self._parameters:
            return ex.var(name)
        if bare in self._groups:
            return self._groups[bare]
        return ex.var(bare) if bare in self._parameters else None

    def _where(self, line: int) -> str:
        return f"{self._source.label}, line {line}"

    def _parse(self, text: str, where: str) -> Expr:
        return parse_expression(text, where, self._table_file)

    def _table_file(self, reference: str) -> Source:
        """Open a table's file, and remember it for the digest."""
        self._tables.append(self._source.neighbour(reference))
        return self._tables[-1]

    def _malformed(self, line: int, text: str, kind: str, example: str) -> ModelError:
        return ModelError(
            f"{self._where(line)}: {text[:60]!r} is not a {kind}. Write it as in {example!r}."
        )

    def _repeated(self, line: int, kind: str, name: str) -> ModelError:
        return ModelError(f"{self._where(line)}: {kind} {name!r} is defined twice. Remove one.")

    def _definitions(self, lines: Lines, kind: str, example: str) -> dict[str, tuple[Expr, str]]:
        """By name: each formula of a block, and where it stands. `example` is for errors."""
        found = {}
        for line, text in lines:
            if not (parts := _DEFINITION.fullmatch(text)):
                raise self._malformed(line, text, kind, example)
            if parts[1] in found:
                raise self._repeated(line, kind, parts[1])
            found[parts[1]] = self._parse(parts[3], self._where(line)), self._where(line)
        return found

    def _read_species(self) -> list[tuple[Expr, str]]:
        """Declare the species, and give each one's starting amount and where it stands."""
        amounts = []
        names = set()
        for line, text in self._blocks["species"]:
            if not (parts := _SPECIES.fullmatch(text)) or parts[1] == "0":
                raise self._malformed(line, text, "species", "2 A(b) 100")
            number, compartment, fixed, pattern, amount = parts.groups("")
            name = compartment + pattern
            if number in self._positions or name in names:
                raise self._repeated(line, "species", name if name in names else number)
            names.add(name)
            self._positions[number] = len(self._species)
            stored = f"species {name}" if name in self._parameters else name
            self._species.append(Species(name, ex.var(stored), fixed=bool(fixed)))
            where = self._where(line)
            amounts.append((self._parse(amount, where), where))
        return amounts

    def _read_groups(self) -> None:
        terms: dict[str, Expr] = {}
        for line, text in self._blocks["groups"]:
            if not (parts := _GROUP.fullmatch(text)):
                raise self._malformed(line, text, "group", "1 Bound 3,2*4")
            if parts[1] in self._groups:
                raise self._repeated(line, "group", parts[1])
            members = [member.strip() for member in (parts[2] or "").split(",") if member.strip()]
            for member in members:
                if member not in terms:
                    terms[member] = self._member(member, line)
            self._groups[parts[1]] = ex.add(*map(terms.__getitem__, members))

    def _member(self, member: str, line: int) -> Expr:
        """One term of a group, such as "2*4": a weight times the amount of a species."""
        weight, _, number = (part.strip() for part in member.rpartition("*"))
        readable = not weight or (_WEIGHT.fullmatch(weight) and math.isfinite(float(weight)))
        if number not in self._positions or not readable:
            raise ModelError(
                f"{self._where(line)}: {member[:40]!r} is not a number from the species block, "
                "with or without a weight, as in '3' or '2*4'."
            )
        amount = self._species[self._positions[number]].amount
        return ex.mul(ex.num(float(weight)), amount) if weight else amount
