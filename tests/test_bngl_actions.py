"""The actions of a .bngl file, against BioNetGen's own runs of them and against closed forms."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_distributed, cli, write
from scipy import stats

from sbmlssa import LimitError, ModelError, ModelWarning, UnsupportedError, run, simulate
from sbmlssa.readers.bionetgen import bngl
from sbmlssa.readers.bionetgen.patterns import find_species

pytestmark = pytest.mark.skipif(not shutil.which("perl"), reason="BioNetGen needs Perl")

MODEL = """begin model
begin parameters
  b 10
  d 1
  kon 0.1*d
  L0 3*b
  ramp 0
end parameters
begin seed species
  X() 0
  $S() b
  L(r,s~U) L0
  R(l) 20
end seed species
begin observables
  Molecules Xs X()
  Molecules Bound R(l!+)
  Molecules Source S()
end observables
begin functions
  pulse() ramp*time()
end functions
begin reaction rules
  S() -> S() + X() 1
  0 -> X() pulse()
  X() -> 0 d
  L(r) + R(l) <-> L(r!1).R(l!1) kon, d
end reaction rules
end model
"""
ODE = 'method=>"ode",atol=>1e-10,rtol=>1e-10'
EVERYTHING = f"""
begin protocol
  setConcentration("X()","2*d")
  simulate({{{ODE},t_end=>1,n_steps=>2}})
  setParameter("ramp","d/2")
  simulate({{{ODE},t_end=>2,n_steps=>2,continue=>1}})
  setParameter("ramp",0)
end protocol
generate_network({{overwrite=>1}})
saveParameters("usual")
parameter_scan({{{ODE},parameter=>"b",par_scan_vals=>[1,5],t_end=>2,suffix=>"fresh"}})
simulate({{{ODE},t_end=>1,n_steps=>2,print_functions=>1,print_CDAT=>1}})
setParameter("b",2)
setParameter("ramp",3)
addConcentration("R(l!2).L(s~U,r!2)","b/2")
simulate_ode({{t_end=>"4*d",n_steps=>3,continue=>1,print_functions=>1,print_CDAT=>1}})
saveConcentrations("late")
resetParameters("usual")
setConcentration("L(s~U,r)","Xs + 1")
simulate({{{ODE},prefix=>"own",suffix=>7,t_start=>1,sample_times=>[3.5,2,2.25]}})
resetConcentrations("late")
simulate({{method=>"ode",suffix=>"rest",t_end=>400,n_steps=>10,steady_state=>1,atol=>1e-6}})
parameter_scan({{{ODE},parameter=>"d",par_min=>0.1,par_max=>10,n_scan_pts=>3,log_scale=>1,t_end=>1,reset_conc=>0}})
resetConcentrations()
bifurcate({{{ODE},parameter=>"d",par_min=>1,par_max=>2,n_scan_pts=>3,t_end=>0.5,suffix=>"loop"}})
setModelName("renamed")
parameter_scan({{method=>"protocol",parameter=>"d",par_scan_vals=>[2,4]}})
simulate({{{ODE},t_end=>1}})
writeXML()
"""


def table(path):
    return Path(path).read_text().split("\n")[0].lstrip("#").split(), np.loadtxt(path, ndmin=2)


@pytest.mark.skipif(sys.platform != "linux", reason="it runs BioNetGen's own simulator")
def test_every_action_writes_what_bionetgen_writes():
    """Its simulator holds time() still between samples, so no rate reads that here."""
    file = write("theirs/m.bngl", MODEL.replace("time()", "Source") + EVERYTHING)
    subprocess.run([*bngl._program(), file.name], cwd="theirs", check=True, capture_output=True)
    done = cli("run", file, "-o", "ours", "--figures", "none")
    assert done.returncode == 0 and "'writeXML' only export" in done.stderr, done.stderr
    theirs = [each for suffix in ("gdat", "scan") for each in Path("theirs").rglob(f"*.{suffix}")]
    theirs = [each for each in theirs if "ward" not in each.name]  # what bifurcate leaves behind
    assert len(theirs) == 17
    for path in (*theirs, Path("theirs/m.cdat")):
        (names, wanted), (own, got) = table(path), table("ours" / path.relative_to("theirs"))
        assert own == names and got.shape == wanted.shape, path
        assert np.allclose(got, wanted, rtol=1e-5, atol=1e-5), path


def actions(text, **options):
    return run(write("m.bngl", MODEL + text), **options)


def test_a_protocol_with_noise_is_done_for_each_run():
    text = """simulate_ode({t_end=>1})
    setParameter("d",0)
    parameter_scan({method=>"ode",parameter=>"ramp",par_scan_vals=>[0,4],t_start=>1,t_end=>2})"""
    done = actions(text, runs=3000, seed=1)
    first, scanned = done.data["m.gdat/Xs"][:, -1], done.data["m_ramp.scan/Xs"]
    assert_distributed(first, stats.poisson(10 * (1 - 1 / np.e)).cdf)
    for column, mean in enumerate([10, 16]):
        assert_distributed(scanned[:, column] - first, stats.poisson(mean).cdf)
    assert np.allclose(
        done.original.data["m_ramp.scan/Xs"], 10 * (1 - 1 / np.e) + np.array([10, 16])
    )
    done.save("out")
    assert table("out/m_ramp.scan")[0][:3] == ["ramp", "run", "Xs"] and Path("out/m.png").exists()


def test_its_own_stochastic_run_takes_its_seed():
    text = "simulate_ssa({t_end=>5,n_steps=>50,seed=>4})"
    one, other = (actions(text).data["m.gdat/Xs"] for _ in range(2))
    assert one.shape == (51,) and (one % 1 == 0).all() and one.any() and (one == other).all()
    assert (actions(text, seed=5).data["m.gdat/Xs"] != one).any()


def test_stop_if_ends_a_course_and_the_next_goes_on_from_there():
    text = """simulate_ode({t_end=>2,n_steps=>4,stop_if=>"Xs > b/2"})
    simulate_ode({t_end=>3,continue=>1})"""
    data = actions(text).data
    assert np.allclose(data["m.gdat/time"], [0, 0.5, np.log(2), 3])
    assert np.allclose(data["m.gdat/Xs"], 10 * (1 - np.exp(-data["m.gdat/time"])))


def test_names_stay_within_the_folder():
    done = actions('simulate_ode({t_end=>1,prefix=>"../../up",suffix=>"/x"})')
    assert {each.parent for each in done.save("out", figures=None)} == {Path("out")}


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("simulate_nf({t_end=>1})", UnsupportedError, "simulate_nf is a network-free run"),
        ('simulate({method=>"nf",t_end=>1})', UnsupportedError, "network-free"),
        ('setVolume("c",2)', UnsupportedError, "setVolume is not run"),
        ("LinearParameterSensitivity({t_end=>1})", UnsupportedError, "use sensitivities"),
        ('simulate_ode({t_end=>1,netfile=>"/x.net"})', UnsupportedError, "netfile"),
        ("generate_network({max_iter=>1})", UnsupportedError, "another network"),
        ('simulate_ode({t_end=>system("ls")})', ModelError, "only Perl could"),
        ('setParameter("dd",1)', ModelError, "no parameter 'dd'.*'d'"),
        ('setConcentration("L(r)",1)', ModelError, r"no species 'L\(r\)'.*'L\(r,s~U\)'"),
        ('setConcentration("X()","2*e")', ModelError, "uses 'e'"),
        ('resetConcentrations("never")', ModelError, "nothing has been saved as 'never'"),
        ('bifurcate({method=>"ode",parameter=>"b",par_min=>1,par_max=>2,n_scan_pts=>6e5,t_end=>1})',
         LimitError, "1,200,001 simulations"),
    ],
)  # fmt: skip
def test_what_cannot_be_done_is_refused_before_anything_runs(text, kind, message):
    started = []
    with pytest.raises(kind, match=message):
        actions(f"generate_network()\nsimulate_ode({{t_end=>1}})\n{text}", progress=started.append)
    assert not started


def test_simulate_takes_the_last_time_course():
    text = (
        "simulate_ode({t_end=>900})\nsimulate_ode({t_end=>2})\nsimulate_ode({t_end=>3,continue=>1})"
    )
    with pytest.warns(ModelWarning, match=r"end time 3 .* 2 action\(s\): 'simulate_ode'"):
        assert simulate(write("m.bngl", MODEL + text)).time[-1] == 3


def test_a_species_is_found_by_its_bonds_and_compartments():
    chains = [
        "A(l,r!1,s~P).A(l!1,r,s~U)",
        "A(l,r!1,s~U).A(l!1,r,s~P)",
        "@m::B(a!1).C(b!1)@c",
        "@c::D()",
    ]
    for spelling, place in [
        ("A(s~U,l!7,r).A(r!7,s~P,l)", 0),
        ("A(r,l!1,s~P).A(r!1,l,s~U)", 1),
        ("C(b!2)@c.B(a!2)@m", 2),
        ("$D@c", 3),
    ]:
        assert find_species(spelling, chains, "") == chains[place]
    with pytest.raises(ModelError, match="no species"):
        find_species("@m:D()", chains, "")
