"""COMBINE archives. Members are read in memory, and nothing is unpacked to disk."""

import contextlib
import functools
import io
import lzma
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import TYPE_CHECKING
from xml.parsers import expat

from ... import limits
from ...errors import Error, LimitError, ModelError, listing, suggestion
from ...model.network import Outline
from ..files import Source, decode, gunzipped, is_sedml, outside, read_limited, relative_reference
from ..sbml.xml_text import guarded_parser, without_declaration

if TYPE_CHECKING:
    from ..sedml.outline import Glance

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
)


class Archive:
    """A zip file of models, with or without a manifest. One size limit covers all it unpacks."""

    def __init__(self, label: str, content: bytes) -> None:
        self._label = label
        if content.count(b"PK\x01\x02") > limits.ARCHIVE_FILES:  # before zipfile lists them all
            raise LimitError(
                f"{label} holds over {limits.ARCHIVE_FILES:,} files, which is the limit. Unpack "
                "the model."
            )
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        except _DAMAGE as error:
            raise self._damaged(error) from None
        entries = (each for each in self._zip.infolist() if not each.is_dir())
        self._members = {
            posixpath.normpath(each.filename.replace("\\", "/")): each for each in entries
        }
        self._read: dict[str, Source] = {}
        self._unpacked = 0

    def _damaged(self, error: Exception) -> ModelError:
        return ModelError(
            f"{self._label} is a truncated or damaged archive ({error}). Download or copy it again."
        )

    def member(self, reference: str, folder: str = "") -> Source:
        """The file that `reference` names, as seen from `folder` within the archive."""
        name = posixpath.normpath(
            posixpath.join(folder, relative_reference(reference, self._label))
        )
        if name.split("/")[0] == "..":
            raise outside(reference, self._label)
        if name not in self._members:
            raise ModelError(
                f"{self._label} holds no file {name!r}. {suggestion(name, self._members)}"
            )
        if name not in self._read:
            self._read[name] = self._unpack(name)
        return self._read[name]

    def _unpack(self, name: str) -> Source:
        label = f"{self._label}#{name}"
        entry = self._members[name]
        self._unpacked += entry.file_size
        if self._unpacked > limits.FILE_BYTES:
            raise LimitError(
                f"{label} unpacks to over {limits.FILE_BYTES // 2**20} MB, which is the limit for "
                "a model."
            )
        # Other methods unpack without bound.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ModelError(
                f"{label} is not packed by deflate, as COMBINE asks. Unpack it, and load the "
                "model itself."
            )
        try:
            with self._zip.open(entry) as stream:
                content = gunzipped(read_limited(stream, label), label)
        except _DAMAGE as error:
            raise self._damaged(error) from None
        self._unpacked += len(content) - entry.file_size
        return Source(
            label, decode(content), lambda other: self.member(other, posixpath.dirname(name))
        )

    def _elements(self, source: Source, wanted: str) -> list[dict[str, str]]:
        """The attributes of each XML element that is called `wanted`."""
        found: list[dict[str, str]] = []

        def start(tag: str, attributes: dict[str, str]) -> None:
            if tag.split(" ")[-1] == wanted:
                found.append(attributes)

        parser = guarded_parser(source.label)
        parser.StartElementHandler = start
        try:
            parser.Parse(without_declaration(source.text).encode(errors="replace"), True)
        except expat.ExpatError as error:
            raise ModelError(
                f"{source.label}, line {error.lineno}: the XML is broken. Name the model's file, "
                f"as in {self._label}#model.xml"
            ) from None
        return found

    @functools.cached_property
    def _manifests(self) -> list[str]:
        """The outermost first."""
        named = (name for name in self._members if posixpath.basename(name) == "manifest.xml")
        return sorted(named, key=len)

    @functools.cached_property
    def _listed(self) -> dict[str, dict[str, str]]:
        """The manifest's entries, by member."""
        if not self._manifests:
            return {}
        folder = posixpath.dirname(self._manifests[0])
        entries = self._elements(self.member(self._manifests[0]), "content")
        return {_place(folder, each.get("location", "")): each for each in entries}

    @property
    def _files(self) -> list[str]:
        names = (name for name in self._members if not name.startswith("__MACOSX"))
        return [name for name in names if name not in self._manifests]

    def _masters(self, names: list[str]) -> list[str]:
        """Those of them that are marked so, or else all."""
        return [n for n in names if self._listed[n].get("master") in ("true", "1")] or names

    def _listed_experiments(self) -> list[str]:
        formats = {name: each.get("format", "") for name, each in self._listed.items()}
        return self._masters(
            [n for n, form in formats.items() if re.search(r"(?i)\bsed-?ml", form)]
        )

    def experiments(self) -> list[str]:
        """The SED-ML files to run."""
        if listed := self._listed_experiments():
            return listed
        named = (name for name in self._files if name.lower().endswith((".sedml", ".xml")))
        unlisted = (
            name for name in named if "sbml" not in self._listed.get(name, {}).get("format", "")
        )
        return sorted(name for name in unlisted if is_sedml(self.member(name).text))

    def rule_files(self) -> list[str]:
        """The .bngl file whose actions to run, if there is one."""
        names = [name for name in self._files if name.lower().endswith(".bngl")]
        return [self._only(names)] if names else []

    def _glances(self) -> "Iterator[tuple[str, Glance]]":
        """(its folder, a glance), for each experiment. A broken one does not keep its model in."""
        from ..sedml.outline import Glance

        with contextlib.suppress(Error):
            for name in self._listed_experiments() if self._listed else self.experiments():
                yield posixpath.dirname(name), Glance(self.member(name))

    def outline_for(self, model: str) -> Outline | None:
        found = (
            glance.outline(lambda file, at=folder: _place(at, file) == model)  # type: ignore[misc]
            for folder, glance in self._glances()
        )
        return next(filter(None, found), None)

    def main_model(self) -> str:
        """The only model, or the one marked as master, or the first that the SED-ML runs."""
        from ..sedml.outline import first_of

        listed = self._listed
        chosen = self._masters([n for n, e in listed.items() if _kind(n, e.get("format", ""))])
        chosen = chosen or [name for name in self._files if _kind(name)]
        if len(chosen) > 1:
            used = (_place(at, file) for at, each in self._glances() for file in each.model_files())
            if run := [name for name in dict.fromkeys(used) if name in chosen]:
                return first_of(run, self._label)
        kinds = {name: _kind(name, listed.get(name, {}).get("format", "")) for name in chosen}
        if chosen:
            return self._only([name for name in chosen if kinds[name] == max(kinds.values())])
        raise ModelError(
            f"{self._label} is an archive with no SBML, BioNetGen or Antimony model in it. It "
            f"holds {listing(self._members) or 'nothing'}."
        )

    def _only(self, models: list[str]) -> str:
        if len(models) > 1:
            raise ModelError(
                f"{self._label} holds several models: {listing(models)}. Choose one, as in "
                f"{self._label}#{models[0]}"
            )
        return models[0]


def _kind(name: str, listed_as: str = "") -> int:
    """0 for what is no model. Where one model comes in several forms, the highest is taken."""
    form = listed_as.lower().rpartition("/")[2]
    name = name.lower().removesuffix(".gz")
    if "sbml" in form or (not form and name.endswith((".xml", ".sbml"))):
        return 3
    if name.endswith(".net"):
        return 2 if form else 3  # without a manifest, an .xml beside it need not be SBML
    if "bngl" in form or "antimony" in form or name.endswith((".bngl", ".ant")):
        return 1
    return 0


def _place(folder: str, location: str) -> str:
    """The member's name for a location that a manifest or SED-ML file in `folder` gives."""
    return posixpath.normpath(posixpath.join(folder, location.replace("\\", "/").removeprefix("/")))
