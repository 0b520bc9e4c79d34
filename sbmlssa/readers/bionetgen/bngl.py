"""Rule-based models, which BioNetGen expands into a network."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from ... import limits, storage
from ...errors import LimitError, ModelError, UnsupportedError, warn
from ..files import Source, decode, read_bytes
from .bngl_options import DEFAULT_ROUNDS
from .bngl_text import QUOTED, Script

_WHOLE, _CUT_SHORT = b"+", b"-"  # the first byte of a cached network


def _program() -> list[str]:
    """The command that starts BioNetGen."""
    folders = [os.environ.get("BNGPATH", ""), os.path.dirname(shutil.which("BNG2.pl") or "")]
    if (spec := importlib.util.find_spec("bionetgen")) and spec.origin:
        system = {"darwin": "mac", "win32": "win"}.get(sys.platform, "linux")
        folders.append(os.path.join(os.path.dirname(spec.origin), f"bng-{system}"))
    candidates = [Path(folder, "BNG2.pl") for folder in folders if folder]
    scripts = [path for path in candidates if path.is_file()]
    if not scripts or not (perl := shutil.which("perl")):
        raise UnsupportedError(
            "A .bngl file needs BioNetGen and Perl to expand its rules. Install them (pip install "
            'bionetgen; in a clone of sbmlssa, pip install ".[bionetgen]"), or set BNGPATH to the '
            "folder of BNG2.pl, or load the .net file instead."
        )
    return [perl, str(scripts[0].absolute())]


def expand_rules(source: Source, script: Script) -> Source:
    """The model as a .net file."""
    text = script.text
    tables = {name: source.neighbour(name).text for name in _table_files(text)}
    command = _program()
    key = "rules-" + storage.digest(text, command[1], *tables.values())
    if (network := storage.recall(key)) is None:
        network = _expand(command, text, tables, source.label)
        storage.remember(key, network)
    if network[:1] == _CUT_SHORT:
        warn(
            f"The network of {source.label} was still growing after BioNetGen's {DEFAULT_ROUNDS} "
            "rounds, and ends there. Set max_iter or max_stoich in generate_network to choose."
        )
    return source._replace(text=decode(network[1:]))


def _table_files(text: str) -> list[str]:
    """The names of the files that the model's tfun calls read."""
    names = []
    for line in text.split("\n"):
        if "tfun" in line.lower():
            names += [name for name in QUOTED.findall(line) if "." in name]
    return names


def _expand(command: list[str], text: str, tables: dict[str, str], label: str) -> bytes:
    """Run BioNetGen, and give its network after a byte that says whether it is whole."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name, table in tables.items():
            if ".." not in name:
                Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                Path(folder, name).write_text(table, encoding="utf-8")
        Path(folder, "model.bngl").write_text(text, encoding="utf-8", errors="replace")
        said = _run([*command, "model.bngl"], folder, label)
        if not Path(folder, "model.net").is_file():
            raise ModelError(f"BioNetGen could not expand {label}: it wrote no network.")
        species = re.findall(r"^Iteration +[0-9]+: +([0-9]+) species", said, re.M)
        still_growing = len(species) > DEFAULT_ROUNDS and species[-1] != species[-2]
        mark = _CUT_SHORT if still_growing and "max_iter=>" not in text else _WHOLE
        return mark + read_bytes(Path(folder, "model.net"))


def _run(command: list[str], folder: str, label: str) -> str:
    """What BioNetGen printed. It runs under `keeper`, so that it cannot outlive this process."""
    keeper = [sys.executable, "-I", str(Path(__file__).with_name("keeper.py")), folder]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as complaints:
        with subprocess.Popen(  # leaving this block closes the keeper's input, and waits for it
            [*keeper, *command],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=complaints,
            start_new_session=True,
        ) as process:
            try:
                process.wait(limits.BIONETGEN_SECONDS)
            except subprocess.TimeoutExpired:
                raise LimitError(
                    f"BioNetGen did not finish expanding {label} in {limits.BIONETGEN_SECONDS} s, "
                    "so its network may be endless. Limit it with max_stoich, or generate the "
                    ".net file yourself."
                ) from None
        output.seek(0)
        complaints.seek(0)
        said, complaint = decode(output.read()), decode(complaints.read())
    if process.returncode:
        errors = re.findall(r"^ERROR: .*\n.*", said, re.M)[:2]  # those in rules go to the output
        cause = " ".join(" ".join([*errors, complaint[-400:]]).split()) or "it failed"
        raise ModelError(f"BioNetGen could not expand {label}: {cause}")
    return said
