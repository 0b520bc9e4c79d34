"""The rules that keep the source easy to change. docs/architecture.md gives their reasons."""

import ast
from pathlib import Path

import pytest
from helpers import ROOT

from sbmlssa.kernels.methods import METHODS

PACKAGE = ROOT / "sbmlssa"
SOURCES = {
    path.relative_to(PACKAGE): ast.parse(path.read_text(encoding="utf-8"))
    for path in PACKAGE.rglob("*.py")
}

# By folder: what is in it, from what imports nothing else there. "*" is its own modules.
ORDER = {
    (): "* model readers analysis editing writers native codegen kernels results loaded engine "
    "projection tasks cli",
    ("readers",): "* sbml bionetgen sedml sources",
    ("analysis",): "* values laws bounds expansion size process",
    (
        "kernels",
    ): "core solver dynamics selectors families batching lanes rate_equations projection "
    "leaping methods splitting *",
}
OF_NAMED_TUPLES = {"_replace", "_asdict", "_fields"}


def imports_of(path):
    """(the module's parts below the package, a name that is taken from it)."""
    for node in ast.walk(SOURCES[path]):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = (*path.parts[: len(path.parts) - node.level], *(node.module or "").split("."))
            yield from ((tuple(filter(None, base)), alias.name) for alias in node.names)


def rank(parts, folder):
    name = parts[len(folder)]
    is_folder = (PACKAGE.joinpath(*folder) / name).is_dir()
    return ORDER[folder].split().index(name if is_folder else "*")


def test_imports_go_one_way():
    for path in SOURCES.keys() - {Path("__init__.py"), Path("__main__.py")}:
        for module, name in imports_of(path):
            target = (*module, name)
            for folder in ORDER:
                if path.parts[: len(folder)] == folder == target[: len(folder)]:
                    assert rank(target, folder) <= rank(path.parts, folder), (path, target)


def is_private(name):
    return name.startswith("_") and not name.endswith("_") and name not in OF_NAMED_TUPLES


def defined_in(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("self", "cls"):
            yield from [node.attr] if isinstance(node.ctx, ast.Store) else []


def reached_for(tree):
    """Attributes of anything but self, and the keywords of calls."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "cls"):
            yield node.attr
        elif isinstance(node, ast.keyword) and node.arg:
            yield node.arg


@pytest.mark.parametrize("folder", sorted({path.parent for path in SOURCES}), ids=str)
def test_no_folder_reaches_into_private_names_of_another(folder):
    paths = [path for path in SOURCES if path.parent == folder]
    own = {name for path in paths for name in defined_in(SOURCES[path])}
    if folder.name == "native":
        own |= {"_record", "_memory"}  # set through `vars`
        own |= {"_data_layout", "_ensure_finalized", "_library", "_library_class"}  # numba's
    for path in paths:
        assert not {name for name in reached_for(SOURCES[path]) if is_private(name)} - own, path
        assert not [name for _, name in imports_of(path) if is_private(name)], path


def test_nothing_tests_the_name_of_a_method():
    for path, tree in SOURCES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Compare | ast.MatchValue):
                named = {each.value for each in ast.walk(node) if isinstance(each, ast.Constant)}
                assert not named & METHODS.keys(), (path, node.lineno)
