"""Loads kernels from the cache, and builds those that are not in it yet."""

import functools
import importlib
import logging
import os
import subprocess
import sys
import threading
from pathlib import Path

from .. import storage
from ..errors import Error
from . import jit

_log = logging.getLogger("sbmlssa")
_lock = threading.Lock()
_loaded: dict[str, jit.Library] = {}


@functools.cache
def _sources() -> str:
    """A kernel inlines other files, and their constants, so its key covers them all."""
    package = Path(__file__).parents[1]
    folders = "model", "analysis", "native", "codegen", "kernels"
    files = [path for folder in folders for path in sorted(package.glob(f"{folder}/**/*.py"))]
    files.append(package / "limits.py")
    return "".join(path.read_text(encoding="utf-8") for path in files)


def load(*names: str) -> list[dict[str, int]]:
    """The entry points of modules in this package, such as "methods.direct"."""
    with _lock:
        keys = {n: jit.cache_key("kernel", n, _sources()) for n in names if n not in _loaded}
        codes = {name: storage.recall(key) for name, key in keys.items()}
        missing = [name for name, code in codes.items() if code is None]
        if missing:
            titles = ", ".join(name.rpartition(".")[2].replace("_", "-") for name in missing)
            _log.info("Compiling kernels for this machine, which happens once: %s", titles)
        builders = {name: _start(name) for name in missing}
        try:
            for name, builder in builders.items():
                codes[name] = built = _collect(name, builder)
                storage.remember(keys[name], built)
        finally:
            for builder in builders.values():
                builder.kill()
                builder.wait()
        for name, code in codes.items():
            entries = importlib.import_module(f"sbmlssa.kernels.{name}").ENTRIES
            _loaded[name] = jit.Library(code or b"", entries)
        return [_loaded[name].addresses for name in names]


def _start(name: str) -> "subprocess.Popen[bytes]":
    environment = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    # numba need not optimise each function: `build` optimises the whole kernel once.
    folders = [str(Path(__file__).parents[2]), *filter(os.path.isabs, sys.path)]
    environment |= {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(folders)}
    command = [sys.executable, "-P", "-m", f"{__package__}.build", f"sbmlssa.kernels.{name}"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    try:
        return subprocess.Popen(command, env=environment, **pipes)  # type: ignore[call-overload]
    except OSError as error:
        raise Error(f"Cannot start {sys.executable!r} to compile a kernel: {error}.") from error


def _collect(name: str, builder: "subprocess.Popen[bytes]") -> bytes:
    code, complaint = builder.communicate()
    if builder.returncode or not code:
        raise Error(
            f"The kernel {name!r} did not compile. Check that numba is installed and imports, or "
            f"reinstall sbmlssa. The compiler said:\n{complaint.decode(errors='replace')[-3000:]}"
        )
    return code
