"""Telling what a source is, from its content, and handing it to its reader.

Readers are imported on demand, so that a .net file does not wait for libsbml.
"""

import contextlib
import dataclasses
import os
import re
from pathlib import Path

from ...collector import collector_paused
from ...errors import ModelError, OptionError, suggestion
from ...model.network import Network
from ..files import Source, in_memory, is_archive, is_sedml, on_disk, read_bytes
from ..memory import out_of_memory
from .library import LIBRARY, read_library

BIOMODELS_ID = r"(BIOMD|MODEL)[0-9]{10}"
_TYPED = "the model's text"
_ANTIMONY = re.compile(
    r"(->|=>)[^;\n]*;|^[ \t]*(model|module|function)[ \t]+\*?\w|\w[ \t]*(:=|'[ \t]*=)", re.M
)
_RULES = r"(seed[ _]+species|reaction[ _]+rules|molecule[ _]+types)"


def read_source(source: "str | os.PathLike[str]") -> Network:
    """Read a path, "archive#member", a library name, a BioModels id, or a model's own text."""
    with contextlib.suppress(MemoryError), collector_paused():
        return _read(source)
    raise out_of_memory("the model")  # only now, once all that was read has been let go


def checked_path(source: object) -> Path:
    if not isinstance(source, (str, os.PathLike)) or not isinstance(os.fspath(source), str):
        raise OptionError(f"A model is a path or a library name, not a {type(source).__name__}.")
    if "\0" in os.fspath(source):
        raise ModelError("A path cannot hold a NUL character. Check the model's name.")
    return Path(os.path.expanduser(source))


def _read(source: "str | os.PathLike[str]") -> Network:
    path = checked_path(source)
    archive, _, member = os.fspath(path).rpartition("#")
    if os.path.isfile(path):
        return _read_file(path)
    if archive and os.path.isfile(archive):
        return _read_file(Path(archive), member)
    if isinstance(source, str):
        if source.partition(":")[0] in LIBRARY:
            return read_library(source)
        if re.fullmatch(BIOMODELS_ID, source.upper()):
            from .biomodels import fetch

            return _read_text(fetch(source.upper()))
        if "\n" in source or source.lstrip().startswith("<") or _ANTIMONY.search(source):
            return _read_text(in_memory(_TYPED, source))
        if re.fullmatch(r"\w*(:[^/\\]*)?", source) and not os.path.exists(path):
            near = suggestion(source.partition(":")[0], LIBRARY)
            raise ModelError(f"There is no file or library model {source!r}. {near}")
    return _read_file(path)


def _read_file(path: Path, member: str = "") -> Network:
    content = read_bytes(path)
    if is_archive(content) or member:
        from .archive import Archive

        archive = Archive(str(path), content)
        member = member or archive.main_model()
        network = _read_text(archive.member(member))
        return dataclasses.replace(network, outline=network.outline or archive.outline_for(member))
    source = on_disk(path, content)
    del content
    return _read_text(source)


def _has_block(text: str, title: str) -> bool:
    return bool(re.search(rf"^[ \t]*begin[ \t]+{title}", text, re.M))


def has_rules(text: str) -> bool:
    """Whether it is a .bngl file, and not the network that one expands to."""
    if re.match(r"\s*<", text) or text.startswith("# Created by BioNetGen"):
        return False
    return _has_block(text, _RULES) and not _has_block(text, r"reactions\b")


def model_named_by(experiment: Source, reference: str) -> Source:
    """A file beside the experiment, or else a BioModels id in a URN or an address."""
    try:
        return experiment.neighbour(reference)
    except ModelError:
        is_listed = r"(?i:urn:miriam:biomodels[\w.]*:|https?://.*biomodels.*[/:=])?"
        if not (found := re.fullmatch(rf"{is_listed}({BIOMODELS_ID})(\W.*)?", reference)):
            raise
        if found[3] and "://" not in reference:  # it is a file that is only named after its model
            raise
    from .biomodels import fetch

    return fetch(found[1])


def _read_experiments_model(source: Source) -> Network:
    from ..sedml.outline import Glance, first_of

    glance = Glance(source)
    reference = first_of(glance.model_files(), source.label)
    network = _read_model(model_named_by(source, reference))
    return dataclasses.replace(network, outline=glance.outline(reference.__eq__))


def _read_rules(source: Source) -> Network:
    from ..bionetgen.bngl import expand_rules
    from ..bionetgen.bngl_text import read_script
    from ..bionetgen.net import read_net
    from ..bionetgen.outline import outline_of, warn_of_changes

    script = read_script(source)
    warn_of_changes(script, source.label)
    network = read_net(expand_rules(source, script))
    return dataclasses.replace(network, outline=outline_of(script, source.label))


def _read_antimony(source: Source) -> Network:
    from ..sbml.antimony_text import UNNAMED, translate
    from ..sbml.reader import read_sbml

    network = read_sbml(translate(source))
    if network.name != UNNAMED or source.label == _TYPED:
        return network
    return dataclasses.replace(
        network, name=Path(source.label.rpartition("#")[2]).name.partition(".")[0]
    )


def _read_text(source: Source) -> Network:
    return _read_experiments_model(source) if is_sedml(source.text) else _read_model(source)


def _read_model(source: Source) -> Network:
    text = source.text
    is_xml = re.match(r"\s*<", text)
    if has_rules(text):
        return _read_rules(source)
    if not is_xml and _has_block(text, r"\w"):
        from ..bionetgen.net import read_net

        return read_net(source)
    if not is_xml and "\0" not in text and _ANTIMONY.search(text):
        return _read_antimony(source)
    if not text.strip():
        raise ModelError(f"{source.label} is empty. Download or copy it again.")
    if not is_xml:
        raise ModelError(
            f"{source.label} is not SBML, a BioNetGen file, Antimony or a COMBINE archive: it "
            f"begins {text.strip()[:40]!r}. Export the model in one of those formats."
        )
    from ..sbml.reader import read_sbml

    return read_sbml(source)
