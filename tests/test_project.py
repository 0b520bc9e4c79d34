"""Promises about the package as a whole."""

import ast
import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT

import sbmlssa
from sbmlssa.cli.program import program

LAYERS = [
    "model",
    "readers",
    "analysis",
    "native",
    "codegen",
    "kernels",
    "results",
    "loaded",
    "engine",
    "tasks",
    "cli",
]
CORPUS = ROOT.parent / "shared" / "corpus"


def interface():
    """Each public name, member, argument and flag, on a line of its own."""
    for name in sbmlssa.__all__:
        thing = getattr(sbmlssa, name)
        members = {name: thing}
        if inspect.isclass(thing) and not issubclass(thing, BaseException):
            public = {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}
            members = {
                f"{name}.{m}": getattr(thing, m, None) for m in sorted(public) if m[0] != "_"
            }
        for label, member in members.items():
            yield label
            if inspect.isfunction(member):
                yield from (
                    f"{label}({p})" for p in inspect.signature(member).parameters if p != "self"
                )
    for name, command in program.commands.items():
        yield from (
            f"sbmlssa {name} {flag}" for parameter in command.params for flag in parameter.opts
        )


def test_the_released_interface_is_still_there():
    released = (Path(__file__).parent / "stored/interface.txt").read_text().splitlines()
    assert sorted(interface()) == released, "Add new names to the list. Never remove one."


def test_imports_go_one_way():
    for rank, layer in enumerate(LAYERS):
        for path in (ROOT / "sbmlssa" / layer).rglob("*.py"):
            top = len(path.relative_to(ROOT / "sbmlssa").parts)
            nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            used = {
                (n.module or "").split(".")[0]
                for n in nodes
                if isinstance(n, ast.ImportFrom) and n.level == top
            }
            assert not used & set(LAYERS[rank + 1 :]), path


def test_importing_and_simulating_load_nothing_heavy_and_print_nothing():
    code = "import sbmlssa, sys; sbmlssa.simulate('cycle', 1); sys.exit(str(sorted(sys.modules)))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    loaded = set(ast.literal_eval(done.stderr))
    assert done.stdout == "" and "sbmlssa" in loaded
    assert not loaded & {"matplotlib", "xarray", "pandas", "dask", "distributed", "numba"}


def test_global_random_state_is_untouched():
    import random

    before = random.getstate(), np.random.get_state()[1].tolist()
    sbmlssa.simulate("linear_chain:n=5", 0.01, runs=3)
    assert before == (random.getstate(), np.random.get_state()[1].tolist())


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/workflows.md"])
def test_the_code_in_the_docs_runs(page, tmp_path):
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    blocks = re.findall(
        r"^```python\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.M | re.S
    )
    script = tmp_path / "page.py"
    script.write_text(
        "import matplotlib; matplotlib.use('Agg')\n" + "\n".join(blocks), encoding="utf-8"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=600)
    assert blocks and done.returncode == 0, done.stderr


@pytest.mark.skipif(not CORPUS.is_dir(), reason="needs the reference corpus beside the clone")
@pytest.mark.parametrize(
    "suite", [["cases"], ["net"], ["stochastic", "00001..00039"]], ids=lambda s: s[0]
)
def test_reference_corpus(suite):
    done = subprocess.run(
        [sys.executable, CORPUS.parent / "scripts/conform", *suite], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
