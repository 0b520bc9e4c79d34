"""Promises about the package as a whole."""

import ast
import dataclasses
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, assert_distributed
from scipy import stats

import sbmlssa
from sbmlssa.cli.program import program
from sbmlssa.engine.options import FIELDS, Keywords
from sbmlssa.kernels.methods import METHODS

CORPUS = ROOT.parent / "shared" / "corpus"


def _described(label, parameter):
    yield f"{label}({parameter.name})"
    if parameter.default is not parameter.empty:
        yield f"{label}({parameter.name}={parameter.default!r})"


def interface():
    """Each public name, member, argument, default, flag and option, on a line of its own."""
    for name in sbmlssa.__all__:
        thing = getattr(sbmlssa, name)
        members = {name: thing}
        if inspect.isclass(thing) and not issubclass(thing, BaseException):
            fields = getattr(thing, "__dataclass_fields__", {})
            public = sorted(member for member in {*dir(thing), *fields} if member[0] != "_")
            members = {f"{name}.{member}": getattr(thing, member, None) for member in public}
            for field in fields.values():
                if field.name in public and field.default is not dataclasses.MISSING:
                    yield f"{name}.{field.name}={field.default!r}"
        for label, member in members.items():
            yield label
            if inspect.isfunction(member):
                for parameter in inspect.signature(member).parameters.values():
                    yield from _described(label, parameter) if parameter.name != "self" else ()
    for name, command in program.commands.items():
        for parameter in command.params:
            yield from (f"sbmlssa {name} {flag}" for flag in parameter.opts)
            if isinstance(parameter.default, int | float | str) and parameter.default:
                yield f"sbmlssa {name} {parameter.opts[-1]}={parameter.default}"
    for name, method in METHODS.items():
        yield f"method {name}"
        yield from (f"method {name}:{k}={v}" for k, v in vars(method.options()).items())


def test_the_released_interface_is_still_there():
    released = (Path(__file__).parent / "stored/interface.txt").read_text().splitlines()
    assert sorted(interface()) == released, "Add new names to the list. Never remove one."


def test_functions_and_commands_take_the_same_options():
    assert set(FIELDS) == {"t_end", *Keywords.__annotations__}
    for name in ("simulate", "scan", "sensitivities", "stationary"):
        function = inspect.signature(getattr(sbmlssa, name)).parameters.keys() & FIELDS.keys()
        flags = {parameter.name for parameter in program.commands[name].params} & FIELDS.keys()
        assert function - flags <= {"executor", "progress"} and not flags - function, name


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


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        *(f"docs/{n}.md" for n in ["tutorial", "workflows", "hybrid", "editing", "delays"]),
        *(f"docs/{n}.md" for n in ["experiments", "measures", "results"]),
        *(f"docs/{n}.md" for n in ["distributions", "fitting", "tutorial-fitting"]),
    ],
)
def test_the_code_in_the_docs_runs(page, tmp_path):
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    blocks = re.findall(
        r"^```python\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.M | re.S
    )
    script = tmp_path / "page.py"
    script.write_text(
        "import matplotlib; matplotlib.use('Agg')\n" + "\n".join(blocks), encoding="utf-8"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=600)
    assert blocks and done.returncode == 0, done.stderr


NEW_PARTS = """
import numpy as np, sbmlssa
from sbmlssa.tasks.peaks import peaks
options = {"t_end": 2, "points": 5, "runs": 4000, "method": "first-reaction", "seed": 1}
model = sbmlssa.load("-> X; 10; X -> ; X; X = 0", system_size=1)
runs = sbmlssa.simulate(model, **options)["X"]
highest = peaks(model, checkpoint="job", **options).mean["X"]
assert np.allclose(highest, np.maximum.accumulate(runs, axis=1).mean(axis=0))
np.save("counts.npy", runs[:, -1])
"""


def test_a_method_a_task_and_an_operator_are_added_as_the_docs_say(tmp_path):
    for folder in ("sbmlssa", "grammars", "model_library"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    examples = re.findall(r"^```python\n# (\S+)\n(.*?)^```", page, re.M | re.S)
    for path, code in examples:
        with open(path, "a", encoding="utf-8") as file:
            file.write(code)
    settings = os.environ | {"PYTHONPATH": str(tmp_path), "SBMLSSA_CACHE": str(tmp_path / "cache")}
    of_operator = ["-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", "expm1"]
    for arguments in (["-c", NEW_PARTS], [*of_operator, ROOT / "tests/test_operators.py"]):
        done = subprocess.run([sys.executable, *arguments], env=settings, capture_output=True)
        assert len(examples) == 3 and done.returncode == 0, done
    assert_distributed(np.load("counts.npy"), stats.poisson(10 * (1 - np.exp(-2))).cdf)


@pytest.mark.skipif(not CORPUS.is_dir(), reason="needs the reference corpus beside the clone")
@pytest.mark.skipif(os.name != "posix", reason="the script that scores it is for POSIX")
@pytest.mark.parametrize(
    "suite", [["cases"], ["net"], ["stochastic", "00001..00039"]], ids=lambda s: s[0]
)
def test_reference_corpus(suite):
    done = subprocess.run(
        [sys.executable, CORPUS.parent / "scripts/conform", *suite], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
