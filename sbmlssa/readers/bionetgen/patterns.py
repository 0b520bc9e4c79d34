"""Finding a species by its pattern, however its molecules, sites and bonds are ordered."""

import collections
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from ...errors import ModelError, suggestion
from ..grammar import cause_of, parse

if TYPE_CHECKING:
    from lark import Token


class _Site(NamedTuple):
    label: str  # its name and its state
    bonds: list[str]


class _Molecule(NamedTuple):
    name: str
    sites: list[_Site]
    compartment: str


class _Builder:
    def species(self, before: "Token | None", *molecules: _Molecule) -> list[_Molecule]:
        own = str(before or "").strip("@:")
        return [each._replace(compartment=each.compartment or own) for each in molecules]

    def molecule(self, name: "Token", sites: list[_Site] | None, at: "Token | None") -> _Molecule:
        return _Molecule(str(name), sites or [], str(at or ""))

    def sites(self, *sites: _Site) -> list[_Site]:
        return list(sites)

    def site(self, name: "Token", *marks: "Token") -> _Site:
        states = "".join(each for each in marks if each.type == "STATE")
        return _Site(name + states, [str(each) for each in marks if each.type == "BOND"])


def _signature(pattern: str) -> object:
    """Each site and molecule takes on the labels of its neighbours, until all have heard of all."""
    labels: list[int] = []
    neighbours: list[list[int]] = []
    ends = collections.defaultdict(list)
    for molecule in parse(pattern, "pattern", "species", _Builder, list):
        own = len(labels)
        labels.append(hash((molecule.name, molecule.compartment)))
        neighbours.append(list(range(own + 1, own + 1 + len(molecule.sites))))
        for site in molecule.sites:
            for bond in site.bonds:
                ends[bond].append(len(labels))
            labels.append(hash((site.label, len(site.bonds))))
            neighbours.append([own])
    for places in ends.values():
        for place in places:
            neighbours[place] += (each for each in places if each != place)
    for _ in range(len(labels)):
        heard = (sorted(labels[other] for other in each) for each in neighbours)
        labels = [hash((own, *others)) for own, others in zip(labels, heard, strict=True)]
    return sorted(labels)


def _words(pattern: str) -> list[str]:
    """What any spelling of one species has in common: a quick test before the true one."""
    return sorted(re.findall(r"\w+", re.sub(r"[@!]\w+", "", pattern)))


def find_species(pattern: str, known: Iterable[str], where: str) -> str:
    import lark

    known, bare = list(known), re.sub(r"[\s$]", "", pattern)
    if bare in known:
        return bare
    words = _words(bare)
    alike = [each for each in known if _words(each) == words]
    try:
        found = [each for each in alike if _signature(each) == _signature(bare)]
    except lark.UnexpectedInput as error:
        cause = cause_of(error, bare)
        raise ModelError(f"{where}: cannot read the species {pattern!r:.80}: {cause}.") from None
    if len(found) != 1:
        raise ModelError(
            f"{where}: the network has no species {pattern!r:.80}. Write it with all its sites and "
            f"states. {suggestion(bare, alike or known)}"
        )
    return found[0]
