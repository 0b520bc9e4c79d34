"""From a source, and the choices of how to read it, to a Model."""

import os
from collections.abc import Iterable, Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .. import arguments
from ..analysis.expansion.expand import expanded
from ..analysis.process.continuous import continuous_species
from ..analysis.process.observables import Names
from ..analysis.size.system_size import SystemSize, choose_system_size
from ..analysis.size.volume import in_litres, size_for_volume
from ..errors import OptionError, UnknownNameError, suggestion
from ..model.network import BUILT, Network
from ..readers.sources.dispatch import read_source
from .compiled import CompiledModel
from .findings import raise_or_warn
from .model import Model, scenario_in
from .scenario import Scenario

Source = Model | str | os.PathLike[str]  # what a task takes for its model
SystemSizeOption = float | Literal["auto"] | None


def read_scenario(
    source: "str | os.PathLike[str] | Network",
    system_size: SystemSizeOption = None,
    falling_factorials: bool = False,
    volume: str | float | None = None,
    split: Mapping[str, bool] | None = None,
    continuous: str | Iterable[str] | None = None,
) -> Scenario:
    """Load a model whatever its obstacles are, and say nothing of them."""
    if system_size is not None and volume is not None:
        raise OptionError("volume sets the system size. Give either volume or system_size.")
    if system_size is not None and not (isinstance(system_size, str) and system_size == "auto"):
        system_size = arguments.positive("system_size, unless it is 'auto',", system_size)
    litres = None if volume is None else in_litres(volume)
    definition = source if isinstance(source, Network) else read_source(source)
    network = expanded(definition)
    saved = network.reading
    size = size_for_volume(network, litres) if litres else choose_system_size(network, system_size)
    if saved.system_size and litres is None and system_size is None:
        is_usual = saved.system_size == size.value and not size.findings
        size = size if is_usual else SystemSize(saved.system_size, "as it was saved")
    choices = tuple(sorted((dict(saved.split) | dict(_split_choices(network, split))).items()))
    corrected = bool(falling_factorials) or saved.falling_factorials
    compiled = CompiledModel(definition, network, size, corrected, choices)
    kept = saved.continuous or None if continuous is None else continuous
    return Scenario(compiled, continuous=_continuous(network, kept))


def _continuous(network: Network, names: object) -> tuple[str, ...]:
    if names is None:
        return ()
    listed = [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)
    if not all(isinstance(each, str) for each in listed):
        raise OptionError("continuous lists species or reactions by name, as in ['V'].")
    return continuous_species(network, map(str, listed))


def _split_choices(network: Network, split: object) -> tuple[tuple[str, bool], ...]:
    if split is None:
        return ()
    if not isinstance(split, Mapping) or not all(
        isinstance(name, str) and isinstance(choice, (bool, np.bool_))
        for name, choice in split.items()
    ):
        raise OptionError("split maps reactions to True or False, as in {'infect': False}.")
    if not split:
        return ()
    if network.conventions.laws_are_propensities:
        raise OptionError("The reactions of a .net file are one-way already. Drop split.")
    names, known = Names(network, 1.0), {each.id for each in network.reactions}
    for name in split:
        if names.identifier(name) not in known:
            raise UnknownNameError(
                f"split names {name!r}, which is no reaction. {suggestion(name, sorted(known))}"
            )
    return tuple(sorted({names.identifier(n): bool(choice) for n, choice in split.items()}.items()))


def load(
    source: "str | os.PathLike[str]",
    *,
    system_size: SystemSizeOption = None,
    volume: str | float | None = None,
    falling_factorials: bool = False,
    split: Mapping[str, bool] | None = None,
    continuous: str | Iterable[str] | None = None,
) -> Model:
    """Read a model. The format comes from the content, not the suffix.

    Args:
        source: A file (SBML, .net, .omex, .bngl or Antimony, gzipped or not), a library name such
            as "fully_connected:n=50", a BioModels id, or Antimony text.
        system_size: Molecules per unit of substance, or "auto". By default it follows from the
            model's units, where they give usable counts.
        volume: The real size of the main compartment, such as "1 pL", in place of `system_size`.
        falling_factorials: Read X*X as X*(X-1) where a reaction takes two of X.
        split: For each reaction named, whether a difference in its law means a forward and a
            backward reaction (True), or is run as written (False).
        continuous: Species that are no counts, such as a voltage. Each follows the mean rates of
            its reactions. A reaction stands for the species that it changes by a fraction.
    """
    scenario = read_scenario(source, system_size, falling_factorials, volume, split, continuous)
    report_reading(scenario.compiled, needs_size=True)
    return Model(scenario)


def report_reading(compiled: CompiledModel, needs_size: bool) -> None:
    """A lack of a system size is left for later, since the rate equations need none."""
    settled = {"annotated-power"} if compiled.falling_factorials else set()
    raise_or_warn(each for each in compiled.network.findings if each.code not in settled)
    if needs_size:
        raise_or_warn(each for each in compiled.size.findings if each.severity != "obstacle")


def build(
    reactions: Mapping[str, str],
    values: Mapping[str, ArrayLike] | None = None,
    *,
    name: str = "model",
) -> Model:
    """A model of these reactions, as in build({"make": "-> M; k"}, values={"k": 10, "M": 0}).

    `Model.with_reactions` says how they are written. Each species and parameter needs a value.
    """
    empty = Network(str(name), BUILT, digest="", species=(), variables=())
    compiled = CompiledModel(empty, empty, choose_system_size(empty, None), False)
    return Model(Scenario(compiled)).with_reactions(reactions, values)


def as_scenario(model: Source) -> Scenario:
    return scenario_in(model if isinstance(model, Model) else load(model))
