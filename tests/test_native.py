"""The kernel language refuses mistakes that would otherwise corrupt memory in silence."""

import math
import os
import shutil
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from helpers import ROOT, write

from sbmlssa.kernels.core import driver
from sbmlssa.native import jit, loader
from sbmlssa.native.pointers import I32, Floats, Function, Ints
from sbmlssa.native.structs import Records, Struct, embedded


class Point(Struct):
    x: float = 1.5
    n: I32 = 0


class Other(Struct):
    x: float = 0.0


class Shape(Struct):
    centre: Point
    corners: Records[Point]
    sizes: Floats
    inner: Point = embedded()


def shape(**changes):
    fields = {"centre": Point(), "corners": Records(Point, 2), "sizes": Floats.zeros(3)}
    return Shape(**fields | changes)


def test_a_struct_keeps_and_shows_what_it_points_at():
    made = shape(corners=Records(Point, 2, n=[4, 5]))
    made.inner.n = 7
    assert (made.centre.x, made.corners[1].n, made.inner.n, made.inner.x) == (1.5, 5, 7, 0)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: shape(center=Point()), "no field 'center'"),
        (lambda: Shape(centre=Point(), sizes=Floats.zeros(1)), "needs its field 'corners'"),
        (lambda: shape(centre=Other()), "A Point is needed"),
        (lambda: shape(corners=Records(Other, 1)), "of another kind"),
        (lambda: shape(sizes=Ints.zeros(3)), "A Floats is needed"),
        (lambda: shape(sizes=np.zeros(3)), "A Floats is needed"),
        (lambda: Floats(np.zeros(3, np.float32)), "contiguous array of float64"),
        (lambda: Floats(np.zeros(6)[::2]), "contiguous array of float64"),
        (lambda: Ints.of([2.5]), "cannot hold"),
        (lambda: Point(n=2.5), "cannot be interpreted as an integer"),
        (lambda: Function()(), "null function"),
    ],
)
def test_python_cannot_hand_a_kernel_the_wrong_thing(mistake, message):
    with pytest.raises(TypeError, match=message):
        mistake()


def test_a_misspelt_field_cannot_be_set():
    with pytest.raises(AttributeError, match="no field 'center'"):
        shape().center = Point()


HEADER = """\
from sbmlssa.native.language import call, offset
from sbmlssa.native.loader import Kernel
from sbmlssa.native.pointers import Floats, Function, Ints
from sbmlssa.native.structs import Struct

class State(Struct):
    reals: Floats
    whole: Ints
    other: Function[[Floats, float]]
    count: int = 0

def entry(state: State, i: int) -> float:
{body}
    return 0.0

KERNEL = Kernel[Struct](__name__, {{"entry": entry}})
"""
CALL = """
import toy
from sbmlssa.native.pointers import *
state = toy.State(reals=Floats.zeros(4), whole=Ints.zeros(4), other=Function())
print(toy.KERNEL.compiled(toy.entry)(state, {index}), state.reals.array.tolist())
"""


def toy(body, name="toy.py"):
    return write(name, HEADER.format(body=textwrap.indent(body, "    ")))


def python(code, debug=False):
    settings = {"SBMLSSA_CACHE": os.path.abspath("cache"), "SBMLSSA_DEBUG": str(int(debug))}
    start = f"import sys; sys.path.insert(0, {os.getcwd()!r})\n"
    return subprocess.run(
        [sys.executable, "-c", start + code],
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )


MISTAKES = {
    "state.reals[0] = state.reals[i / 2]": "An index must be int64",
    "state.whole[0] = state.reals[0]": "must be int32, not float64",
    "call(state.other, state.reals)": "takes 2 arguments, not 1",
    "call(state.other, state.whole, 1.0)": "must be Floats",
}


@pytest.mark.parametrize("body", MISTAKES)
def test_the_compiler_refuses_a_wrong_type(body):
    toy(body)
    said = python(CALL.format(index=0)).stderr
    assert "did not compile" in said and MISTAKES[body] in said


def test_so_does_mypy():
    api = pytest.importorskip("mypy.api")
    bodies = [*MISTAKES, "state.count = state.reals[0]", "state.cuont = 1"]
    files = [str(toy(body, f"wrong{i}.py")) for i, body in enumerate(bodies)]
    right = toy("state.whole[i] = int(call(state.other, offset(state.reals, i), 1.0))")
    followed = "[mypy-sbmlssa.native.*,numpy.*]\nfollow_imports = silent\n"
    write("mypy.ini", f"[mypy]\nmypy_path = {ROOT}\nfollow_imports = skip\n{followed}")
    said = api.run([*files, str(right), "--ignore-missing-imports"])[0]
    assert all(f"wrong{i}.py:13: error" in said for i in range(len(files))), said
    assert "toy.py" not in said


def test_two_structs_of_one_name_keep_their_own_layouts():
    write(
        "toy.py",
        """\
from sbmlssa.native.loader import Kernel
from sbmlssa.native.structs import Struct

class Event(Struct):
    due: float
    value: float

First = Event

class Event(Struct):
    value: float

def entry(first: First, second: Event) -> float:
    return 10 * first.value + second.value

KERNEL = Kernel(__name__, {"entry": entry})
""",
    )
    code = (
        "from toy import *; print(KERNEL.named('entry')(First(due=0, value=1), Event(value=2.5)))"
    )
    assert python(code).stdout == "12.5\n"


def test_the_debug_build_stops_at_any_access_out_of_bounds():
    toy("offset(state.reals, 1)[i] = 7.0")
    assert python(CALL.format(index=2), debug=True).stdout == "0.0 [0.0, 0.0, 0.0, 7.0]\n"
    for index, byte in ((3, 32), (-2, -8), (10**6, 8_000_008)):
        done = python(CALL.format(index=index), debug=True)
        assert done.returncode != 0 and done.stdout == ""
        assert f"out of bounds, at byte {byte} of 32" in done.stderr and "entry" in done.stderr


def test_the_debug_build_shows_all_that_the_compiler_said():
    toy("state.whole[0] = state.reals[0]")
    assert "Traceback" in python(CALL.format(index=0), debug=True).stderr.partition("said:")[2]


def test_another_numba_or_another_cpu_gets_kernels_of_its_own(monkeypatch):
    keys = {loader._cache_key(driver.KERNEL)}
    monkeypatch.setattr(loader, "_numba_version", lambda: "0.1")
    keys.add(loader._cache_key(driver.KERNEL))
    monkeypatch.setattr(jit, "host", lambda: jit.Target("x86_64-linux", "nehalem", ""))
    assert len(keys | {loader._cache_key(driver.KERNEL)}) == 3


KEYS = """
from sbmlssa.engine.under_way import kernels_mark
from sbmlssa.kernels.methods import METHODS
from sbmlssa.native.loader import _cache_key
print(*(_cache_key(METHODS[name].kernel) for name in ("direct", "hybrid")), kernels_mark()[-32:])
"""


@pytest.mark.parametrize(
    ("file", "old", "new", "changes"),
    [
        ("kernels/core/random.py", '"""', '# A comment.\n"""More words. ', [False, False, False]),
        ("kernels/leaping/leap.py", "\n\n\n", "\nMORE = 1\n", [False, True, True]),
        ("kernels/core/random.py", "\n\n\n", "\nMORE = 1\n", [True, True, True]),
        ("limits.py", "2**61", "2**60", [True, True, True]),
        ("native/pipeline.py", "\n\n\n", "\nMORE = 1\n", [True, True, False]),
    ],
)
def test_a_kernel_is_rebuilt_only_if_its_own_code_changes(file, old, new, changes, tmp_path):
    def keys():
        settings = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-Bc", KEYS], env=settings).split()

    shutil.copytree(ROOT / "sbmlssa", "sbmlssa")
    before, path = keys(), tmp_path / "sbmlssa" / file
    path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")
    assert [a != b for a, b in zip(before, keys(), strict=True)] == changes


def test_the_builder_compiles_for_the_cpu_that_it_is_told():
    toy("state.reals[0] = state.reals[1] * state.reals[2]")
    code = """
import toy
from sbmlssa.native import jit, loader
triple, _, _ = jit.host()
jit.host = lambda: jit.Target(triple.replace(triple.split("-")[0], "nonesuch"), "generic", "")
loader.load(toy.KERNEL)
"""
    assert "nonesuch" in python(code).stderr.partition("The compiler said")[2]


@pytest.mark.parametrize(
    ("function", "x"), [("exp", 0.7), ("log", 0.7), ("sin", 1e22), ("tanh", 0.3), ("acosh", 1.1)]
)
def test_generated_code_calls_the_math_library_of_python(function, x):
    """Windows has an older one too, in which sin(1e22) is wrong and acosh is missing."""
    text = f"""declare double @{function}(double)
    define double @f(double %x) {{ %y = call double @{function}(double %x)  ret double %y }}"""
    library = jit.Library(jit.compile_ir(text), ["f"])
    compiled = Function(library.addresses["f"], (float,))
    points = [x * (1 + i / 997) for i in range(1000)]
    assert list(map(compiled, points)) == list(map(getattr(math, function), points))
