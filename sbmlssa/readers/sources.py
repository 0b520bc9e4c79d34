"""Telling what a source is, from its content, and handing it to its reader."""

import os
import re
from pathlib import Path

from ..errors import ModelError, OptionError, suggestion
from ..model.network import Network
from .files import Source, on_disk, read_bytes
from .library import LIBRARY, read_library


def read_source(source: "str | os.PathLike[str]") -> Network:
    if not isinstance(source, (str, os.PathLike)):
        raise OptionError(f"A model is a path or a library name, not a {type(source).__name__}.")
    path = Path(os.path.expanduser(source))
    if isinstance(source, str) and not os.path.isfile(path):
        if source.partition(":")[0] in LIBRARY:
            return read_library(source)
        if re.fullmatch(r"\w*(:.*)?", source) and not os.path.exists(source):
            raise ModelError(
                f"There is no file or library model {source!r}. "
                + suggestion(source.partition(":")[0], LIBRARY)
            )
    return _read_text(on_disk(path, read_bytes(path)))


def _read_text(source: Source) -> Network:
    text = source.text
    if re.match(r"\s*<", text):
        from .sbml import read_sbml

        return read_sbml(source)
    if re.search(r"^[ \t]*begin[ \t]+\w", text, re.M):
        from .net import read_net

        return read_net(source)
    if not text.strip():
        raise ModelError(f"{source.label} is empty. Download or copy it again.")
    raise ModelError(
        f"{source.label} is neither SBML nor a BioNetGen network: it begins "
        f"{text.strip()[:40]!r}. Export the model in one of those formats."
    )
