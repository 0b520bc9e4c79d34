"""Rule-based models, which BioNetGen expands into a network."""

import importlib.util
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from .. import limits, storage
from ..errors import LimitError, ModelError, UnsupportedError, warn
from .files import Source, decode, read_bytes

_BLOCKS = {
    *("parameters", "compartments", "molecule types", "molecules", "seed species", "species"),
    *("observables", "functions", "energy patterns", "reaction rules"),
}
_LIMIT = (
    r"max_(?:iter|agg)\s*=>\s*[0-9]+|max_stoich\s*=>\s*\{(?:\s*\"?\w+\"?\s*=>\s*[0-9]+\s*,?)*\s*\}"
)
_OPTION = re.compile(r'setOption\(\s*"\w+"\s*,\s*"?[\w.+-]+"?\s*\)')
_CHANGES_MODEL = re.compile(
    r"(setParameter|setConcentration|addConcentration|setVolume|readFile)\b"
)
_TABLE = re.compile(r"""['"]([^'"]*)['"]""")
# BioNetGen is a Perl program that evaluates pieces of its input, so none of this may reach it.
_CODE = re.compile(
    r"[`\\;]|[@$%]\s*\{|\$[$(]|\(\?|\b(system|exec|qx|eval|open|unlink|require|fork)\b"
)


def _program() -> list[str]:
    folders = [os.environ.get("BNGPATH", ""), os.path.dirname(shutil.which("BNG2.pl") or "")]
    if (spec := importlib.util.find_spec("bionetgen")) and spec.origin:
        system = {"darwin": "mac", "win32": "win"}.get(sys.platform, "linux")
        folders.append(os.path.join(os.path.dirname(spec.origin), f"bng-{system}"))
    scripts = [
        path for folder in filter(None, folders) if (path := Path(folder, "BNG2.pl")).is_file()
    ]
    if not scripts or not (perl := shutil.which("perl")):
        raise UnsupportedError(
            "A .bngl file needs BioNetGen and Perl to expand its rules. Install them (pip install "
            "bionetgen), or set BNGPATH to the folder of BNG2.pl, or load the .net file instead."
        )
    return [perl, str(scripts[0].absolute())]


def _without_actions(source: Source) -> str:
    """The model's blocks, with their line numbers kept, and one action of our own."""
    kept, block, settings, skipped, carried = [], "", None, [], ""
    for number, line in enumerate(source.text.split("\n"), 1):
        line, carried = carried + line.partition("#")[0].strip(), ""
        if line.endswith("\\"):
            line, carried = "", line[:-1] + " "
        edge = re.fullmatch(r"(begin|end)\s+([\w ]+)", " ".join(line.split()))
        if edge:
            title = edge[2].replace("_", " ")
            block = title if edge[1] == "begin" and title in _BLOCKS else ""
            if title not in _BLOCKS and title not in ("model", "actions", "protocol"):
                raise UnsupportedError(
                    f"{source.label}, line {number}: the block {title!r} is not supported. "
                    "Generate the .net file yourself."
                )
            line = line if title in _BLOCKS else ""
        elif not block:
            if line.startswith("generate_network") and settings is None:
                settings = re.findall(_LIMIT, line)
            skipped += _CHANGES_MODEL.findall(line)[:1]
            line = option[0] if (option := _OPTION.match(line)) else ""
        elif _CODE.search(line := line.rstrip("; \t")) or not all(
            re.fullmatch(r"[\w./ -]*", text) for text in _TABLE.findall(line)
        ):
            raise ModelError(
                f"{source.label}, line {number}: {line[:60]!r} holds what BioNetGen could run as "
                "Perl. Remove that."
            )
        kept.append(line)
    if skipped:
        warn(
            f"The actions of {source.label} are not run, among them {skipped[0]}. Use with_values "
            "and starting_from for those."
        )
    return "\n".join(
        [*kept, f"generate_network({{{','.join(['overwrite=>1', *(settings or ())])}}})\n"]
    )


def expand_rules(source: Source) -> Source:
    text = _without_actions(source)
    tables = {
        name: source.neighbour(name)
        for line in text.split("\n")
        if "tfun" in line.lower()
        for name in _TABLE.findall(line)[:1]
        if "." in name
    }
    command = _program()
    key = "bngl-" + storage.digest(text, command[1], *(each.text for each in tables.values()))
    if (network := storage.recall(key)) is None:
        with tempfile.TemporaryDirectory() as folder:
            for name, table in tables.items():
                if ".." not in name:
                    Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                    Path(folder, name).write_text(table.text, encoding="utf-8")
            Path(folder, "model.bngl").write_text(text, encoding="utf-8", errors="replace")
            complaint = _run([*command, "model.bngl"], folder, source.label)
            if complaint or not Path(folder, "model.net").is_file():
                raise ModelError(
                    f"BioNetGen could not expand {source.label}: "
                    f"{complaint or 'it wrote no network'}"
                )
            network = read_bytes(Path(folder, "model.net"))
        storage.remember(key, network)
    return source._replace(text=decode(network))


def _run(command: list[str], folder: str, label: str) -> str:
    """What BioNetGen complained of, if it failed."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, start_new_session=True, **pipes) as process:  # type: ignore[call-overload]
        try:
            said = process.communicate(timeout=limits.BIONETGEN_SECONDS)[1]
        except subprocess.TimeoutExpired:
            raise LimitError(
                f"BioNetGen did not finish expanding {label} in {limits.BIONETGEN_SECONDS} s, so "
                "its "
                "network may be endless. Limit it with max_stoich, or generate the .net file "
                "yourself."
            ) from None
        finally:
            if process.poll() is None:  # it works in a child process of its own
                os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
    return " ".join(decode(said).split())[-400:] or "it failed" if process.returncode else ""
