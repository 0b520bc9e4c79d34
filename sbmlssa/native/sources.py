"""Digests of the source code that machine code is made from.

A module counts by its syntax tree, so a comment, a docstring or a line break rebuilds nothing.
"""

import ast
import functools
import importlib.util
import inspect
import sys
from pathlib import Path
from typing import NamedTuple

from .. import storage

PACKAGE = Path(__file__).parents[1]
_IMPORTED = "model", "analysis", "native", "codegen", "kernels"  # the folders that kernels import


class _Module(NamedTuple):
    code: str
    imports: set[str]


@functools.cache
def _texts() -> dict[str, str]:
    """By the module's name. A folder's own is named as its file is, with `__init__`."""
    paths = [path for folder in _IMPORTED for path in PACKAGE.glob(f"{folder}/**/*.py")]
    return {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path.read_text("utf-8")
        for path in sorted([*paths, *PACKAGE.glob("[!_]*.py")])
    }


@functools.cache
def _parsed(name: str, text: str) -> _Module:
    tree, imports = ast.parse(text), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            relative = "." * node.level + (node.module or "")
            base = importlib.util.resolve_name(relative, name.rpartition(".")[0])
            for alias in node.names:
                meant = f"{base}.{alias.name}", base, f"{base}.__init__"
                imports.update([each for each in meant if each in _texts()][:1])
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = node.body[1:] if ast.get_docstring(node) is not None else node.body
    return _Module(ast.unparse(tree), imports)


@functools.cache
def _digest_of_texts() -> str:
    return storage.digest(*_texts(), *_texts().values())


@functools.cache
def code_digest(*modules: str) -> str:
    """Of these modules, and of all in the package that they import, however indirectly.

    Parsing takes longer than most simulations, so the answer is cached by the files' bytes.
    """
    others = (name for name in modules if name not in _texts())  # a kernel may be defined anywhere
    outside = {name: inspect.getsource(sys.modules[name]) for name in others}
    key = "code-" + storage.digest(_digest_of_texts(), *modules, *outside.values())
    if known := storage.recall(key):
        return known.decode()
    texts, found, new = _texts() | outside, dict[str, _Module](), set(modules)
    while new:
        found |= {name: _parsed(name, texts[name]) for name in new}
        new = {each for name in new for each in found[name].imports} - found.keys()
    digest = storage.digest(*(f"{name}\n{found[name].code}" for name in sorted(found)))
    storage.remember(key, digest.encode())
    return digest


def digest_of_all_kernels() -> str:
    return code_digest(*(name for name in _texts() if name.split(".")[1] == "kernels"))
