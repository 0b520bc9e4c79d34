"""The short cuts for large files must give just what the long way gives."""

import itertools
import random

import pytest
from helpers import sbml

from sbmlssa import Error, ModelError, load, simulate
from sbmlssa.analysis.laws.forms import Forms, Instance
from sbmlssa.analysis.process.build import Variant, build_process
from sbmlssa.analysis.values.roles import Regime
from sbmlssa.analysis.values.values import Values
from sbmlssa.model import expr as ex
from sbmlssa.readers.files import in_memory
from sbmlssa.readers.sbml import document
from sbmlssa.readers.sbml.entries import Lifted
from sbmlssa.readers.sbml.xml_lifting import lift
from sbmlssa.readers.sources.dispatch import read_source

MIXED = sbml(
    "A -> B; V*A/(K + A)",
    "B -> A; piecewise(V*B, time > 1, 0)",  # not plain, so it is left to libsbml
    "2 A + C <-> B; cell*(V*A^2*C - 1.5e-3*B)",
    "-> C; abs(K)",
    "C -> ; f(C, K)*exp(-V)",
    species={"A": 10, "[B]": 2.5, "$C": 3},
    values={"V": 2, "K": 1e-310, "unset": None},
    functions={"f": "lambda(x, k, x/(k + x))"},
)
EDITS = [
    ("", ""),
    (' reversible="false"', ""),
    (' stoichiometry="2"', ""),
    (' stoichiometry="2"', ' stoichiometry="2" id="n"'),
    (' stoichiometry="2"', ' stoichiometry="2,5"'),
    (' hasOnlySubstanceUnits="true"', ""),
    ('initialAmount="10"', 'initialAmount="1e400"'),
    ('initialAmount="10"', 'initialAmount=" 10 "'),
    ('initialAmount="10"', 'initialAmount="10" conversionFactor="V"'),
    ('value="2"', 'value="-0"'),
    ('value="2"', 'value="INF"'),
    ('id="R1"', 'id="R1" fast="true"'),
    ('id="R1"', 'id="R1" name="Kinase, 37 °C"'),
    ('id="R1"', 'id="R2"'),
    ('id="K"', 'id="V"'),
    ("<ci> K </ci>", "<ci> nothing </ci>"),
    ("<ci> K </ci>", '<cn type="e-notation"> 1.1 <sep/> -7 </cn>'),
    ("<ci> K </ci>", '<cn type="rational"> 1 <sep/> 3 </cn>'),
    ("<ci> K </ci>", "<cn> 1,5 </cn>"),
    ("<ci> K </ci>", "<ci> K </ci> stray"),
    ("<ci> K </ci>", "<!-- <ci> V </ci> --><ci><![CDATA[K]]></ci>"),
    ("<divide/>", "<divide/><ci> V </ci>"),
    ("</kineticLaw>", '<listOfLocalParameters><localParameter id="K" value="7"/>'
     "</listOfLocalParameters></kineticLaw>"),
    ("</listOfReactions>", "</listOfReaction>"),
]  # fmt: skip


def outcome(text):
    try:
        network = read_source(text)
    except Error as error:
        return str(error)
    return [getattr(network, name) for name in ("species", "variables", "reactions", "findings")]


@pytest.mark.parametrize(("old", "new"), EDITS)
def test_reading_straight_from_the_xml_agrees_with_libsbml(old, new, monkeypatch):
    assert old in MIXED
    text = MIXED.replace(old, new, 1)
    quick = outcome(text)
    monkeypatch.setattr(document, "lift", lambda source: (Lifted([], [], []), source))
    assert quick == outcome(text)


def test_only_the_unusual_members_are_left_to_libsbml():
    lifted, remainder = lift(in_memory("mixed", MIXED))
    assert [each and each.id for each in lifted.reactions] == ["R1", None, "R3", None, "R5"]
    assert remainder.text.count("<reaction ") == 2


def test_a_fault_after_plain_members_keeps_its_line():
    text = MIXED.replace("<abs/>", "<abs/><cn> 1,5 </cn>")
    line = text[: text.index("1,5")].count("\n") + 1
    with pytest.raises(ModelError, match=f"line {line}\\b"):
        load(text)


LAWS = [
    "{p}*{x}/({q} + {x})",
    "{p}*{x}*{y}",
    "{p}*{x}*({x} - 1)",
    "{p}*{x}^2/({q}^2 + {x}^2)",
    "cell*({p}*{x} - {q}*{y})",
    "{p}*({x} - {y}/{q})/({q} + {x} + {y})",
    "{p}*{x}*({q} - {y})",
    "({p} - {q})*{x}/{y}",
    "{p}*({x}/{y})/(1 + {x}/{y})",
    "{p}*{x}/(A + B + C + D + {y})",
    "{p}*{x}*(1 + sin({q}*time))",
]
SIDES = ["{x} -> {y}", "{x} <-> {y}", "2 {x} -> {y}", "{x} <-> ", "{y} -> {x}", "{x} -> 0.5 {y}"]


def random_model(seed):
    """Few forms, whose variables differ in role, sign and kind, and often coincide."""
    draw = random.Random(seed)
    shapes = [f"{draw.choice(SIDES)}; {draw.choice(LAWS)}" for _ in range(3)]
    reactions = [
        each.format(
            **{name: draw.choice(["A", "B", "C", "D", "E", "Fixed", "Ruled"]) for name in "xy"},
            **{name: draw.choice(["k", "m", "n", "below", "rising", "cell"]) for name in "pq"},
        )
        for each in shapes * 40
    ]
    return sbml(
        *reactions,
        species={"A": 5, "B": 6, "C": 7, "[D]": 8, "[E]": 9, "$Fixed": 2, "$[Ruled]": 1},
        values={"k": 1, "m": 2, "n": 3, "below": -1, "rising": 1},
        rules={"Ruled": "A + k"},
        rates={"rising": 1},
    )


def analysed(network, size, regime):
    """With each constant written out, since the order of their slots is of no account."""
    variant = Variant(regime, falling_factorials=size > 1)
    process = build_process(network, size, Values(network, {}), variant)
    constants = {ex.slot(slot): value for value, slot in process.layout.constants.items()}
    laws = [(ex.substitute(law.expr, constants), law.needs) for law in process.laws]
    channels = [each._replace(instance=None) for each in process.general_channels]
    return channels, laws, process.channels.flags.tolist(), process.findings


@pytest.mark.parametrize("seed", range(25))
def test_analysing_a_form_once_agrees_with_analysing_each_reaction(seed, monkeypatch):
    network = read_source(random_model(seed))
    cases = list(itertools.product([1.0, 50.0], Regime))
    quick = [analysed(network, *case) for case in cases]
    monkeypatch.setattr(Forms, "instance", lambda *_: Instance(object(), []))
    assert quick == [analysed(network, *case) for case in cases]


def test_alike_reactions_share_a_form_and_keep_their_own_values():
    names = range(30)
    text = sbml(
        *(f"S{i} -> ; V{i}*S{i}/(K + S{i})" for i in names),
        species={f"S{i}": 3 for i in names},
        values={"K": 1} | {f"V{i}": i % 2 * 1e3 for i in names},
    )
    network = read_source(text)
    process = build_process(network, 1.0, Values(network, {}), Variant())
    assert len({each.instance.form for each in process.general_channels}) == 1
    result = simulate(text, 1, points=2, seed=1)
    assert [result[f"S{i}"][0, -1] for i in names] == [3, 0] * 15
