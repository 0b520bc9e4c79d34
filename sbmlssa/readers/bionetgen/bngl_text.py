"""A .bngl file, cut into lines as BioNetGen cuts it, and rewritten so that it only expands.

BioNetGen evaluates each action as Perl. So it gets the model's blocks as they are, and only
actions that we wrote ourselves, from checked numbers and names.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...errors import ModelError, UnsupportedError, suggestion, warn
from ..files import Source
from .bngl_actions import Action, parse_action
from .bngl_options import generation, option_settings

_MODEL_BLOCKS = (
    *("parameters", "compartments", "molecule types", "molecules", "seed species", "species"),
    *("observables", "functions", "energy patterns", "reaction rules"),
)
CHANGES = ("setParameter", "setConcentration", "addConcentration", "setVolume")
RUNS = (
    *("simulate", "simulate_ode", "simulate_ssa", "simulate_pla", "simulate_psa", "simulate_nf"),
    *("simulate_protocol", "parameter_scan", "bifurcate", "LinearParameterSensitivity"),
)
_READS = ("readFile", "readModel", "readNetwork", "readSBML")
_WITHOUT_EFFECT = (
    *("version", "codename", "substanceUnits", "setModelName", "setOutputDir", "visualize"),
    *("resetParameters", "resetConcentrations"),
    *("saveParameters", "saveConcentrations", "generate_hybrid_model", "toXML", "writeXML"),
    *("writeFile", "writeModel", "writeNetwork", "writeNET", "writeBNGL", "writeMDL"),
    *("writeSBML", "writeSBMLMulti", "writeSSC", "writeSSCcfg", "writeLatex", "writeLaTeXfile"),
    *("writeMfile", "writeMfile_all", "writeMfile_QueryNames", "writeMfile_ParametersObservables"),
    *("writeMexfile", "writeMEXfile", "writeCPPfile", "writeCPYfile"),
)
_ACTIONS = ("generate_network", "setOption", "quit", *CHANGES, *RUNS, *_READS, *_WITHOUT_EFFECT)
NOT_MADE = ("write", "toXML", "visualize")  # how the names of those that export begin
QUOTED = re.compile(r"""['"]([^'"]*)['"]""")
_PERL = re.compile(r"[`\\;]|[@$%]\s*\{|\$[$(]|\(\?")  # no part of BNGL


def logical_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each with its first line's number. A backslash joins the next line, with nothing between."""
    carried: list[str] = []
    first = 1
    for number, line in enumerate([*text.split("\n"), ""], 1):
        code = line.partition("#")[0]
        if code.rstrip().endswith("\\"):
            carried.append(code.rstrip()[:-1])
            continue
        if whole := "".join([*carried, code]).strip():
            yield first, whole
        carried = []
        first = number + 1


class Script(NamedTuple):
    """A .bngl file, parted into what BioNetGen gets and what it does not."""

    text: str  # for BioNetGen. Each of the model's lines keeps its number.
    actions: list[Action]
    protocol: list[Action]  # those of the block that a later action runs
    reshaping: list[Action]  # those of the actions that would make a second network


def read_script(source: Source) -> Script:
    return _Rewriter(source).script()


class _Rewriter:
    """Keeps the model's blocks, and of its actions only those that shape the network."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._lines: list[str] = []
        self._block = ""
        self._generations: list[str] = []
        self._in_use = False  # whether an action has simulated the generated network yet
        self._script = Script("", [], [], [])

    def script(self) -> Script:
        for number, line in logical_lines(self._source.text):
            self._lines += [""] * (number - 1 - len(self._lines))
            where = f"{self._source.label}, line {number}"
            if self._is_edge(line, where):
                continue
            lone_parameter = not self._block and re.match(r"(?i)(parameter|param|par)\s", line)
            if self._block in _MODEL_BLOCKS or lone_parameter:
                self._keep(line, where)
            elif action := self._action(line, where):
                if action.name == "quit" and self._block != "protocol":
                    break
                self._follow(action)
        if self._block in _MODEL_BLOCKS:
            raise ModelError(
                f"{self._source.label} is truncated: it has no 'end {self._block}'. Add that line."
            )
        text = "\n".join([*self._lines, *(self._generations or [_GENERATE_ALL]), ""])
        return self._script._replace(text=text)

    def _is_edge(self, line: str, where: str) -> bool:
        """Whether the line opens or closes a block."""
        keyword, *words = line.split()
        if keyword not in ("begin", "end") or not words:
            return False
        title = " ".join(words).replace("_", " ")
        if title == "model" and not self._block:
            return True
        if self._block and (keyword, title) != ("end", self._block):
            raise ModelError(f"{where}: expected 'end {self._block}', and found {line[:60]!r}.")
        if keyword == "end" and not self._block:
            raise ModelError(f"{where}: {line[:60]!r} closes no block. Remove it.")
        if title not in (*_MODEL_BLOCKS, "actions", "protocol"):
            raise UnsupportedError(
                f"{where}: the block {title[:60]!r} is not supported. Generate the .net file "
                "yourself."
            )
        self._block = title if keyword == "begin" else ""
        if title in _MODEL_BLOCKS:
            if self._generations:
                raise UnsupportedError(
                    f"{where}: the block {title!r} comes after generate_network, and would be "
                    "left out of the network. Move it up."
                )
            self._lines.append(f"{keyword} {title}")
        return True

    def _keep(self, line: str, where: str) -> None:
        """Pass on a line of the model, unless it is unsafe or BioNetGen would get it wrong."""
        line = line.rstrip("; \t")
        plain_names = all(re.fullmatch(r"[\w./ -]*", text) for text in QUOTED.findall(line))
        if _PERL.search(line) or not plain_names:
            raise ModelError(
                f"{where}: {line[:60]!r} holds what BioNetGen could run as Perl. Remove that."
            )
        if self._block == "reaction rules" and "TotalRate" in line.split():
            raise UnsupportedError(
                f"{where}: TotalRate is not supported, since BioNetGen drops it from a network "
                "and would multiply the rate by the reactants. Divide the rate by an observable "
                "of each reactant instead, as in if(A_count>0, k/A_count, 0)."
            )
        self._lines.append(line)

    def _action(self, line: str, where: str) -> Action | None:
        """None for prose, which BioNetGen passes over too."""
        if self._block:
            line = re.sub(r"^[0-9]+\s+", "", line)
        name = re.split(r"\W", line, maxsplit=1)[0]
        if name not in _ACTIONS and not re.fullmatch(r"\w+\s*\(.*\)[;\s]*", line):
            if self._block or "=>" in line:
                raise ModelError(f"{where}: {line[:60]!r} is no action. Mend it, or remove it.")
            warn(f"{where}: {line[:60]!r} stands outside any block, and is left out.")
            return None
        if name not in _ACTIONS:
            raise UnsupportedError(
                f"{where}: the action {name[:60]!r} is not known. {suggestion(name, _ACTIONS)}"
            )
        return parse_action(line, where)

    def _follow(self, action: Action) -> None:
        """Note the action, and write it anew if it shapes the network."""
        name, is_for_later = action.name, self._block == "protocol"
        (self._script.protocol if is_for_later else self._script.actions).append(action)
        if is_for_later or name in CHANGES:
            return
        if name in RUNS:
            self._in_use = bool(self._generations)
        elif name in _READS and not self._generations:
            raise UnsupportedError(
                f"{action.where}: {name} adds another file to the model, which is not supported. "
                "Paste that file's blocks in."
            )
        elif name == "setOption" and not self._generations:
            self._lines += option_settings(action)
        elif name == "generate_network" and not self._in_use:
            self._generations.append(generation(action))
        elif name == "generate_network" and generation(action) in self._generations:
            return
        elif name not in _WITHOUT_EFFECT:  # it would make another network than the first
            self._script.reshaping.append(action)


_GENERATE_ALL = generation(Action("generate_network", [], ""))
