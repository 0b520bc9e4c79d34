"""Compiling LLVM IR for this CPU, and loading the machine code."""

import ctypes
import functools
import sys
import threading
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import llvmlite
import llvmlite.binding as llvm

from .. import storage
from ..model.operators import OPERATORS

_LOCK = threading.RLock()
_C_MATH = {row.function for row in OPERATORS.values() if row.function.isalnum()}
_C_MATH |= {"log1p", "exp2", "floor", "ceil", "trunc", "sqrt"}  # of kernels, or made by LLVM
_WORTH_CACHING = 2_000  # characters of IR
_TOO_LONG_TO_TUNE = 1_500_000


class Target(NamedTuple):
    """A kind of CPU, in LLVM's words."""

    triple: str
    cpu: str
    features: str

    def has(self, feature: str) -> bool:
        return f"+{feature}" in self.features.split(",")

    @property
    def vector_width(self) -> int:
        """Doubles in the widest vector register."""
        return 8 if self.has("avx512f") else 4 if self.has("avx") else 2

    @property
    def has_fma(self) -> bool:
        """Whether it multiplies and adds in one instruction. If not, a library call does."""
        return self.has("fma") or not self.triple.startswith("x86")

    def machine(self, effort: int = 3) -> llvm.TargetMachine:
        llvm.initialize_all_targets()
        llvm.initialize_all_asmprinters()
        target = llvm.Target.from_triple(self.triple)
        return target.create_target_machine(self.cpu, self.features, effort, jit=True)


@functools.cache
def host() -> Target:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # not every system can tell
        features = ""
    return Target(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def cache_key(kind: str, *parts: str) -> str:
    """Machine code serves only this CPU, so a shared home holds one entry for each kind of node."""
    return f"{kind}-{storage.digest(llvmlite.__version__, *host(), *parts)}"


def optimise(module: llvm.ModuleRef, machine: llvm.TargetMachine, vectorizes: bool = False) -> None:
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    # Most kernels' loops take a few turns each, so unrolling them only adds branches.
    tuning.loop_unrolling = tuning.slp_vectorization = False
    tuning.loop_vectorization = vectorizes
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)


def compile_ir(text: str) -> bytes:
    """Generated code has no redundancy to remove, so it goes straight to instruction selection."""
    key = cache_key("model", text) if len(text) > _WORTH_CACHING else None
    if key and (code := storage.recall(key)):
        return code
    with _LOCK, llvm.create_context() as context, llvm.parse_assembly(text, context) as module:
        module.triple = host().triple
        module.verify()
        code = host().machine(2 if len(text) < _TOO_LONG_TO_TUNE else 0).emit_object(module)
    if key:
        storage.remember(key, code)
    return bytes(code)


@functools.cache
def _bind_c_math() -> None:
    """On Windows, LLVM takes the first loaded library that has a name, which may be msvcrt.dll.

    That is old, and rounds otherwise than the library that Python uses.
    """
    if sys.platform == "win32":
        library = ctypes.CDLL("ucrtbase")
        for name in _C_MATH:
            llvm.add_symbol(name, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)


class Library:
    """Loaded machine code. Its addresses are valid for as long as this object lives."""

    def __init__(self, code: bytes, names: Iterable[str], imports: Mapping[str, int] = {}) -> None:
        with _LOCK:
            _bind_c_math()
            for name, address in imports.items():
                llvm.add_symbol(name, address)
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), host().machine())
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()
            self.addresses = {name: self._engine.get_function_address(name) for name in names}
