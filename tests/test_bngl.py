"""Rule-based models, through the real BioNetGen, which the `test` extra installs."""

import contextlib
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import warnings
import zipfile

import numpy as np
import psutil
import pytest
from helpers import NET, net, write
from hypothesis import given, settings
from hypothesis import strategies as st

from sbmlssa import (
    Error,
    LimitError,
    ModelError,
    ModelWarning,
    UnsupportedError,
    limits,
    load,
    scan,
    sensitivities,
    simulate,
)
from sbmlssa.readers.bionetgen.bngl_text import read_script
from sbmlssa.readers.files import in_memory

pytestmark = pytest.mark.skipif(not shutil.which("perl"), reason="BioNetGen needs Perl")


def bngl(rules, species, actions="", parameters="k 1", before="", compartments=""):
    blocks = {"parameters": parameters, "compartments": compartments, "seed species": species}
    blocks |= {"observables": "Molecules Left A()", "reaction rules": rules}
    body = "".join(f"begin {k}\n{v}\nend {k}\n" for k, v in blocks.items() if v)
    return f"{before}\nbegin model\n{body}end model\n{actions}\n"


def polymer(actions):
    """Each round adds one unit to the longest chain."""
    return bngl("A(h,t) + S(t) -> A(h!1,t).S(t!1) k\nA(h,t) + A(h!+,t) -> A(h!1,t).A(h!+,t!1) k",
                "A(h,t) 9\nS(t) 1", actions)  # fmt: skip


def left(system, t_end=1):
    return simulate(system, t_end, points=2, method="ode")["Left"][..., -1].item()


@pytest.mark.parametrize(
    ("actions", "longest"),
    [
        ("generate_network({max_iter=>1.2e1})", 12),
        ("generate_network({ 'max_iter' => '4', overwrite => 1, });", 4),
        ('generate_network({"max_iter",2*3,prefix=>"../elsewhere",write=>0})', 6),
        ("generate_network({max_\\\niter=>\\ # five\n  5})", 5),
        ("generate_network({max_stoich=>{'A'=>0.3e1,S=>'unlimited'}})", 3),
        ("generate_network({max_agg=>2**3})", 7),
        ("begin actions\n1 generate_network({max_iter=>2})\nend actions", 2),
        ("generate_network({max_iter=>2})\ngenerate_network({max_iter=>3})", 5),
        ("generate_network({max_iter=>2})\nquit()\ngenerate_network({max_iter=>3})", 2),
        ("begin protocol\ngenerate_network()\nend protocol\ngenerate_network({max_iter=>3})", 3),
        ("generate_network({max_iter=>3})\nsimulate({sample_times=>[1..5],t_end=>10^2})", 3),
    ],
)
def test_the_limits_of_a_network_are_read_as_bionetgen_reads_them(actions, longest):
    assert max(name.count("A(") for name in load(polymer(actions)).species) == longest


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        ("generate_network({max_iter=>10^2})", "max_iter must be a number"),
        ("generate_network({max_iter=>010})", "max_iter must be a number"),
        ("generate_network({max_stoich=>{A=>N}})", "max_stoich of A must be a number"),
        ("generate_network({max_itr=>2})", "Did you mean 'max_iter'"),
        ("generate_network(max_iter=>2)", "pairs in braces"),
        ("generate_network({max_iter=>2,\n max_agg=>3})", "ends too early"),
        ("generate_network({max_iter=>`true`})", "is not expected there"),
        ("generate_netwrok({max_iter=>2})", "Did you mean 'generate_network'"),
        ("setOption('NumberPerQuantity',2)", "Did you mean 'NumberPerQuantityUnit'"),
        ("setOption('SpeciesLabel','a\")')", "SpeciesLabel must be"),
        ("readFile({file=>'more.bngl'})", "readFile adds another file"),
    ],
)
def test_an_action_that_is_not_understood_is_refused(actions, message):
    with pytest.raises(Error, match=f"line 18: .*{message}"):
        load(polymer(actions))


PIECES = (
    "max_iter max_stoich A => , ( ) { } [ ] ' \" 1e2 07 . .. - ** / 0 ^ ` $x @ ; \\ \n # quit end"
)


@given(
    st.sampled_from(["generate_network", "setOption", "simulate"]),
    st.lists(st.sampled_from(PIECES.split(" ")), max_size=9),
    st.sampled_from(["({})", "({{{}}})", "('SpeciesLabel',{})", "({{max_iter=>{}}})"]),
)
@settings(max_examples=1500)
def test_bionetgen_only_ever_gets_plain_numbers_and_names(action, pieces, frame):
    text = action + frame.format("".join(pieces))
    with contextlib.suppress(Error), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for line in read_script(in_memory("m", text)).text.split():
            assert re.fullmatch(r"(generate_network|setOption)\([\w{}=>,.'+-]*\)", line)


def test_what_is_left_out_is_named():
    later = (
        "generate_network({max_iter=>1})\nsetParameter('k',2)\nsetOption('SpeciesLabel','Quasi')"
    )
    with pytest.warns(ModelWarning, match="not run, among them 'setParameter', 'setOption'"):
        assert load(polymer(later)).parameters["k"] == 1
    with pytest.warns(ModelWarning, match="line 1: 'A title' stands outside any block"):
        load(bngl("A() -> 0 k", "A() 1", before="A title"))


def test_a_network_that_bionetgens_default_cuts_short_warns():
    states = "~".join(map(str, range(103)))
    steps = "\n".join(f"A(s~{i}) -> A(s~{i + 1}) k" for i in range(102))
    types = f"begin molecule types\nA(s~{states})\nend molecule types"
    for _ in range(2):  # the second comes from the cache
        with pytest.warns(ModelWarning, match="still growing after BioNetGen's 100 rounds"):
            assert len(load(bngl(steps, "A(s~0) 1", before=types)).species) == 101


def in_a_cell(before="", volume="V", rules="A() + E() -> E() k", value=1):
    parameters, species = f"k 0.1\nV {value}\nNA 100", "@cell:A() 50\n@cell:E() 10"
    return bngl(rules, species, "", parameters, before, f"cell 3 {volume}")


@pytest.mark.parametrize(
    "option",
    [
        "setOption('NumberPerQuantityUnit',1e2)",
        'setOption( "NumberPerQuantityUnit" , "100" );',
        "setOption(SpeciesLabel=>'HNauty',NumberPerQuantityUnit=>10*10)",
        "setOption('NumberPerQuantityUnit',\\\n'NA')",
    ],
)
def test_an_option_counts_however_it_is_written(option):
    assert left(load(in_a_cell(option))) == pytest.approx(50 * math.exp(-0.01))


@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"volume": "2*V^2", "before": "setOption('NumberPerQuantityUnit',3)"},
        {"rules": "0 -> A()@cell k"},
        {"rules": "A() + E() + E() -> E() + E() k\nA() + A() -> 0 k"},
        {"rules": "A() + E() -> E() Sat(k,V)"},
    ],
)
def test_setting_a_volume_is_like_editing_it(parts):
    original, edited = (load(in_a_cell(value=value, **parts)) for value in (1, 4))
    assert left(original.with_values({"V": 4})) == pytest.approx(left(edited), rel=1e-6)
    assert left(edited) != pytest.approx(left(original), rel=1e-3)


def test_a_volume_can_be_scanned_and_differentiated_by():
    system = load(in_a_cell())
    found = scan(system, {"V": [1, 4]}, 1, points=2, method="ode")["Left"][:, 0, -1]
    np.testing.assert_allclose(found, 50 * np.exp([-1, -0.25]), rtol=1e-6)
    slope = sensitivities(system, "V", 1, points=2, runs=4000, seed=1)
    exact = 50 * (math.exp(-1 / 1.05) - math.exp(-1 / 0.95)) / 0.1
    assert abs(slope.derivative["Left"]["V"][-1] - exact) < 5.4 * slope.sem["Left"]["V"][-1] < 2


def test_a_backslash_joins_lines_with_nothing_between():
    rule = "A(b!1).\\\nB(a!1) -> B(a)\\\n  k DeleteMolecules"
    assert left(load(bngl(rule, "A(b!1).B(a!1) 30"))) == pytest.approx(30 / math.e)
    assert load(net("", parameters="1 k\\; 1\\;2")).parameters["k"] == 12


def test_names_may_be_words_of_perl():
    system = load(bngl("A(fork~open) -> 0 system", "A(fork~open) 30", parameters="system 1"))
    assert left(system) == pytest.approx(30 / math.e)


def test_total_rate_is_refused_and_its_way_out_works():
    with pytest.raises(UnsupportedError, match="line 13: TotalRate"):
        load(bngl("A() -> 0 k TotalRate", "A() 100"))
    assert left(load(bngl("A() -> 0 if(Left>0, k/Left, 0)", "A() 100"))) == pytest.approx(99)
    with pytest.warns(ModelWarning, match="TotalRate"):
        load(NET + "begin reaction rules\nA() -> 0 f TotalRate\nend reaction rules\n")


def test_bionetgens_complaint_has_the_line_of_the_file():
    with pytest.raises(ModelError, match=r"could not expand.*at line 14"):
        load(bngl("A() -> \\\n0 k\nA( -> 0 k", "A() 1").replace("\n", "", 1))


@pytest.mark.parametrize("listed", ["", "http://purl.org/NET/mediatypes/text/bngl+plain"])
def test_an_archive_may_hold_rules(listed):
    with zipfile.ZipFile("a.omex", "w") as packed:
        packed.writestr("rules/m.bngl", bngl("A() -> 0 k", "A() 30"))
        if listed:
            content = f'<content location="./rules/m.bngl" format="{listed}"/>'
            packed.writestr("manifest.xml", f"<omexManifest>{content}</omexManifest>")
    assert left(load("a.omex")) == pytest.approx(30 / math.e)


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """A BNG2.pl that keeps its input and writes a fixed network."""
    write("bng/fixed.net", NET)
    script = (
        f'use File::Copy; copy($ARGV[0], "{tmp_path}/given"); copy("{tmp_path}/bng/fixed.net", '
        '"model.net");'
    )
    monkeypatch.setenv("BNGPATH", str(write("bng/BNG2.pl", script).parent))
    monkeypatch.setenv("SBMLSSA_CACHE", str(tmp_path / "cache"))
    return tmp_path / "given"


def test_bionetgen_gets_the_rules_but_not_the_actions(stand_in):
    actions = 'generate_network({max_iter=>5,suffix=>"x"})\nsimulate({t_end=>1e9})\nwriteSBML()'
    assert load(polymer(actions)).groups == ("Total", "Free")
    last = stand_in.read_text().split()[-4:]
    assert last == ["end", "reaction", "rules", "generate_network({overwrite=>1,max_iter=>5.0})"]


def test_perl_in_a_rule_never_reaches_bionetgen(stand_in):
    with pytest.raises(ModelError, match=r"line 4.*Perl"):
        load(bngl("A() -> 0 k", "A() 1", parameters="k `true`"))
    assert not stand_in.exists()


ENDLESS = bngl("A(h) + A(t) -> A(h!1).A(t!1) k", "A(h,t) 100")


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def perl_under(pid):
    return [
        each
        for each in psutil.Process(pid).children(recursive=True)
        if each.name() in ("perl", "perl.exe")
    ]


# On Windows, SIGTERM ends a process as abruptly as SIGKILL does elsewhere.
@pytest.mark.parametrize(
    "ending", ["SIGTERM"] if os.name == "nt" else ["SIGINT", "SIGTERM", "SIGKILL"]
)
def test_bionetgen_ends_when_we_do(ending, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    command = [sys.executable, "-m", "sbmlssa", "check", write("m.bngl", ENDLESS)]
    job = subprocess.Popen(command, env=os.environ | {"TMPDIR": str(scratch)})
    (perl,) = wait_for(lambda: perl_under(job.pid))
    try:
        job.send_signal(getattr(signal, ending))
        job.wait()
        wait_for(lambda: not perl.is_running() and not list(scratch.glob("tmp*")))
    finally:
        if perl.is_running():
            perl.kill()


def test_bionetgen_has_a_limit_on_its_time(monkeypatch):
    monkeypatch.setattr(limits, "BIONETGEN_SECONDS", 1)
    with pytest.raises(LimitError, match="may be endless"):
        load(ENDLESS)
    assert not perl_under(os.getpid())
