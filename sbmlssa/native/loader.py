"""Loads kernels from the cache, and builds those that are not in it yet."""

import functools
import importlib.metadata
import logging
import os
import subprocess
import sys
import threading
import typing
from collections.abc import Callable, Mapping
from typing import Generic, ParamSpec, TypeVar, cast

from .. import storage
from ..errors import Error
from . import jit
from .addresses import DEBUG
from .pointers import Function
from .sources import PACKAGE, code_digest
from .structs import Struct

S = TypeVar("S", bound=Struct, covariant=True)
P = ParamSpec("P")

_BUILDER = f"{__package__}.build"
_SHOWN = 3000  # characters of the compiler's error

_log = logging.getLogger("sbmlssa")
_lock = threading.Lock()
_by_module: dict[str, "Kernel[Struct]"] = {}


class Kernel(Generic[S]):
    """Functions that are compiled together, and that Python or other machine code can call.

    Args:
        module: The `__name__` of the module that makes it. The compiler imports that.
        entries: By the name of its symbol, each function. It returns a float.
        state: The struct that a parameter stands for, if a type variable annotates it.
        has_long_loops: Whether those are worth putting into SIMD lanes. That changes no number.
    """

    def __init__(
        self,
        module: str,
        entries: Mapping[str, Callable[..., float]],
        state: type[S] = Struct,  # type: ignore[assignment]
        has_long_loops: bool = False,
    ) -> None:
        self.has_long_loops = has_long_loops
        self.module = module
        self.entries = entries
        self.state = state
        self._names = {entry: name for name, entry in entries.items()}
        self._library: jit.Library | None = None
        self._functions: dict[str, Function[...]] = {}
        _by_module[module] = self

    def parameters(self, name: str) -> tuple[object, ...]:
        hints = typing.get_type_hints(self.entries[name])
        del hints["return"]
        return tuple(self.state if isinstance(each, TypeVar) else each for each in hints.values())

    def named(self, name: str) -> Function[...]:
        if name not in self._functions:
            load(self)
            assert self._library is not None
            self._functions[name] = Function(self._library.addresses[name], self.parameters(name))
        return self._functions[name]

    def compiled(self, entry: Callable[P, float]) -> Function[P]:
        """The same as `named`, in a form whose calls mypy can check."""
        return cast("Function[P]", self.named(self._names[entry]))


def kernel_in(module: str) -> Kernel[Struct]:
    """That of a module which has been imported."""
    return _by_module[module]


@functools.cache
def _numba_version() -> str:
    """Without importing it, which takes longer than most simulations."""
    try:
        return importlib.metadata.version("numba")
    except importlib.metadata.PackageNotFoundError:
        return "unknown"


def _cache_key(kernel: Kernel[Struct]) -> str:
    build = "debug" if DEBUG else "release"
    code = code_digest(kernel.module, _BUILDER)
    return jit.cache_key("kernel", kernel.module, build, _numba_version(), code)


def load(*kernels: Kernel[Struct]) -> None:
    """Make them ready to call. Those that must be compiled first are compiled side by side."""
    with _lock:
        wanted = [kernel for kernel in kernels if kernel._library is None]
        codes = {kernel: storage.recall(_cache_key(kernel)) for kernel in wanted}
        missing = [kernel for kernel, code in codes.items() if code is None]
        built = _build(missing) if missing else {}
        for kernel in wanted:
            code = codes[kernel] or built[kernel]
            kernel._library = jit.Library(code, kernel.entries, _imports())


def _imports() -> dict[str, int]:
    if not DEBUG:
        return {}
    from .checking import symbols

    return symbols()


def _build(kernels: list[Kernel[Struct]]) -> dict[Kernel[Struct], bytes]:
    titles = ", ".join(each.module.rpartition(".")[2].replace("_", "-") for each in kernels)
    _log.info("Compiling kernels for this machine, which happens once: %s", titles)
    builders: dict[Kernel[Struct], subprocess.Popen[bytes]] = {}
    codes = {}
    try:
        for kernel in kernels:
            builders[kernel] = _start(kernel.module, _cache_key(kernel))
        for kernel, builder in builders.items():
            codes[kernel] = _collect(kernel.module, builder)
            storage.remember(_cache_key(kernel), codes[kernel])
    finally:
        for builder in builders.values():
            builder.kill()
            builder.wait()
    return codes


def _start(module: str, key: str) -> "subprocess.Popen[bytes]":
    """The builder is told the CPU: under an emulator or a scheduler, it may see another one."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    folders = [str(PACKAGE.parent), *filter(os.path.isabs, sys.path)]
    environment["PYTHONPATH"] = os.pathsep.join(folders)
    environment["NUMBA_OPT"] = "0"  # `build` optimises the whole kernel once
    environment["SBMLSSA_DEBUG"] = "1" if DEBUG else "0"
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", _BUILDER, module, *jit.host(), key],
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
    except OSError as error:
        raise Error(f"Cannot start {sys.executable!r} to compile a kernel: {error}.") from error


def _collect(module: str, builder: "subprocess.Popen[bytes]") -> bytes:
    code, complaint = builder.communicate()
    if builder.returncode == 0 and code:
        return code
    said = complaint.decode(errors="replace")
    if len(said) > _SHOWN and not DEBUG:
        start = max(said.rfind("Error: ") - 200, 0)  # numba nests errors, and the cause is the last
        said = f"...{said[start:][:_SHOWN]}...\nTo see all of it, set SBMLSSA_DEBUG=1."
    raise Error(
        f"The kernel {module!r} did not compile. Check that numba is installed and imports, or "
        f"reinstall sbmlssa. The compiler said:\n{said}"
    )
