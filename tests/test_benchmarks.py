"""The benchmarks run from a clone alone. No test here judges a time."""

import argparse
import re
import subprocess
import sys

import numpy as np
import pytest
from helpers import NET, ROOT

import sbmlssa

sys.path.insert(0, str(ROOT))

from benchmarks.command import Bench
from benchmarks.internals import mass_action
from benchmarks.report import Report
from benchmarks.speed import harness
from benchmarks.speed.net_files import net_text
from benchmarks.speed.workloads import Workload, workloads


def state_of_docs():
    return {path: path.stat().st_mtime_ns for path in (ROOT / "docs").rglob("*")}


def quick_run(module, *arguments):
    """({name: rows of cells} for each table that it printed, its remarks)."""
    before, command = state_of_docs(), [sys.executable, "-m", module, "--quick", *arguments]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    assert state_of_docs() == before
    tables = re.findall(r"^\w+\.md: (\S+)\n((?:\|.*\n)+)", done.stdout, re.M)
    return {
        name: [line[2:-2].split(" | ") for line in text.splitlines()[2:]] for name, text in tables
    }, done.stderr


def tables_in(*pages):
    texts = ((ROOT / "docs" / page).read_text(encoding="utf-8") for page in pages)
    return {name for text in texts for name in re.findall(r"<!-- /(\S+) -->", text)}


def bench_with(**options):
    usual = {"quick": False, "publish": False, "networks": [], "models": None, "limit": 60}
    return Bench(argparse.Namespace(**usual | options))


def test_the_papers_run_on_the_library_alone():
    tables, remarks = quick_run("benchmarks.papers")
    assert set(tables) == tables_in("papers.md") - {"bcr"}
    assert [row[2] for row in tables["steps"]] == ["0.6931", "2.9729", "3.3278", "4.9135"]
    assert [row[3] for row in tables["coupling"]] == ["3.0", "4.2"]  # dependents of a firing
    assert "BCR.net. Get it from" in remarks and "BIOMD0000000213.xml. Get it from" in remarks


def test_the_speed_benchmarks_run_without_peers():
    tables, _ = quick_run("benchmarks.speed", "--peers")
    assert set(tables) == tables_in("performance.md", "methods.md", "hybrid.md")
    assert [row[1] for row in tables["peers"]] == ["small", "medium", "large"]
    for row in tables["pending"]:
        wanted, counted = (float(cell.replace(",", "")) for cell in row[:2])
        assert abs(counted - wanted) < 5 * wanted**0.5


def test_the_known_answers_are_measured():
    tables, _ = quick_run("benchmarks.answers")
    assert set(tables) == tables_in("distributions.md", "fitting.md")
    assert all(float(row[-1]) < 1e-8 for row in tables["projections"])


def test_publishing_replaces_only_its_table(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("÷\n<!-- a -->\nold\n<!-- /a -->\nrest\n", encoding="utf-8")
    report = Report(publish=True, docs=tmp_path)
    report.table("page.md", "a", ["ε"], [[1]])
    report.table("page.md", "unmarked", ["ε"], [[2]])
    expected = "÷\n<!-- a -->\n| ε |\n| --- |\n| 1 |\n<!-- /a -->\nrest\n"
    assert page.read_bytes().decode() == expected and len(report.faults) == 1


@pytest.mark.parametrize("name", ["gene_expression", "gemcitabine", "colloidal:n=6"])
def test_a_written_network_takes_the_same_path(name, tmp_path):
    model, path = sbmlssa.load(name), tmp_path / "written.net"
    path.write_text(net_text(*mass_action(model)))
    finals = []
    for each in (model, sbmlssa.load(path)):
        t_end = 5 if name == "gene_expression" else 0.01
        result = sbmlssa.simulate(each, t_end, method="direct", seed=1, record=list(each.species))
        finals.append([result.stats.firings, *(result[x][0, -1] for x in result.names)])
    assert finals[0] == finals[1] and finals[0][0] > 1000


def test_other_laws_are_not_passed_off_as_mass_action():
    assert mass_action(sbmlssa.load("gene_expression_hill")) is None


def test_a_peer_with_a_wrong_rate_is_noticed():
    model = sbmlssa.load("gene_expression")
    work = Workload("gene_expression", model, 5, 4)

    def finals(of):
        result = sbmlssa.simulate(of, work.t_end, runs=work.runs, seed=7)
        return np.array([result[name][:, -1] for name in model.species]).T

    assert harness.disagreement(work, finals(model)) is None
    assert "mean of P " in harness.disagreement(work, finals(model.with_values({"c2": 0.1})))


def test_a_peer_is_timed_or_stopped_at_the_limit():
    pytest.importorskip("rebop")
    work = Workload("cycle", sbmlssa.load("cycle"), 100, 4)
    assert harness.peer_seconds(bench_with(), "rebop", work) > 0
    assert harness.peer_seconds(bench_with(limit=0.2), "rebop", work._replace(t_end=1e12)) == ">0.2"


def test_a_missing_peer_is_left_out(capsys):
    assert not harness.available(bench_with(peers=["no_such_peer"]), "no_such_peer")
    assert "Left out: no_such_peer" in capsys.readouterr().err


def test_networks_are_found_below_their_folder(tmp_path, capsys):
    (tmp_path / "below").mkdir()
    for name in ("below/egfr_net.net", "cycle.net", "other.xml"):
        (tmp_path / name).write_text(NET)
    (tmp_path / "broken.net").write_text("begin species\n")
    bench = bench_with(networks=[tmp_path, tmp_path], models=["egfr_net", "cycle.net", "broken"])
    known, other = workloads(bench)
    assert (known.t_end, known.runs) == (10, 1)
    assert 3e4 < sbmlssa.simulate(other.model, other.t_end, seed=3).stats.firings < 1e5
    assert len(bench.networks.net_files()) == 3 and "Left out: broken" in capsys.readouterr().err
