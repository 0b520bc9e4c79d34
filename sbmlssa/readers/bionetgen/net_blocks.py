"""Cutting a .net file into blocks of numbered lines."""

import re

from ...errors import ModelError, UnsupportedError, suggestion, warn
from ..files import Source

Lines = list[tuple[int, str]]  # (line number, text without its comment)

_READ = ("parameters", "functions", "species", "reactions", "groups")
_SKIPPED = (
    "molecule types",
    "observables",
    "reaction rules",
    "compartments",
    "energy patterns",
    "reactions_text",
    "molecules",
    "population types",
    "population maps",
    "actions",
)
_STATEMENT = re.compile(r"[A-Za-z_]\w*\s*\(.*\)\s*;?")
_CODE = re.compile(r"""(?:[^#'"]|'[^']*'|"[^"]*")*""")  # a # in a file's name is no comment


def read_blocks(source: Source) -> dict[str, Lines]:
    """The lines of each block. Under "conversions" is each reaction's factor of volumes, if any."""
    conversions: Lines = []
    blocks: dict[str, Lines] = {}
    name = ""  # of the open block
    opened = 0  # its first line
    lines: Lines = []
    carried = ""
    for number, line in enumerate(source.text.split("\n"), 1):
        if "#" in line:
            if name == "reactions" and "unit_conversion=" in line:
                conversions.append((number, line.rpartition("unit_conversion=")[2].strip()))
            quoted = "tfun" in line and _CODE.match(line)
            line = quoted[0] if quoted else line[: line.index("#")]
        line = (carried + line).strip()
        carried = ""
        if not line:
            continue
        if line[-1] == "\\" and len(line) < 100_000:
            carried = line[:-1]
        elif name and line[0] not in "be":  # a quick way past "begin" and "end"
            lines.append((number, line))
        else:
            keyword, *words = line.split()
            title = " ".join(words)
            where = f"{source.label}, line {number}"
            if keyword in ("begin", "end") and title == "model":
                continue
            if keyword == "begin" and not name:
                _check_title(title, where)
                name = title
                opened = number
                lines = blocks.setdefault(title, [])
            elif keyword == "end" and name and title.replace("_", " ") == name.replace("_", " "):
                name = ""
            elif name and keyword in ("begin", "end"):
                raise ModelError(f"{where}: expected 'end {name}', to close line {opened}.")
            elif name:
                lines.append((number, line))
            elif not _STATEMENT.fullmatch(line):
                raise ModelError(
                    f"{where}: {line[:60]!r} stands outside any block. Move it between 'begin' "
                    "and 'end', or start it with #."
                )
    if name:
        raise ModelError(
            f"{source.label} is truncated: the block {name!r}, begun on line {opened}, has no "
            f"'end {name}'. Generate or copy the file again."
        )
    for needed in ("species", "reactions"):
        if needed not in blocks:
            raise ModelError(
                f"{source.label} has no {needed!r} block, so it is truncated or is not a whole "
                "network. Generate or copy the file again."
            )
    if any("TotalRate" in text.split() for _, text in blocks.get("reaction rules", ())):
        warn(
            f"A rule of {source.label} has TotalRate, which BioNetGen drops from a network: its "
            "rate is multiplied by the reactants. To undo that, divide it by their observables."
        )
    return {title: blocks.get(title, []) for title in _READ} | {"conversions": conversions}


def _check_title(title: str, where: str) -> None:
    if title not in _READ and title not in _SKIPPED and title.replace("_", " ") not in _SKIPPED:
        raise UnsupportedError(
            f"{where}: the block {title[:60]!r} is not part of the .net format. "
            + suggestion(title, _READ + _SKIPPED)
        )
