"""COMBINE archives. Members are read in memory, and nothing is unpacked to disk."""

import io
import lzma
import posixpath
import zipfile
import zlib
from xml.parsers import expat

from ... import limits
from ...errors import LimitError, ModelError, listing, suggestion
from ..files import Source, decode, gunzipped, outside, read_limited, relative_reference
from ..sbml.xml_text import guarded_parser, without_declaration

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

    def _models_run_by(self, experiment: str) -> set[str]:
        """The members that a SED-ML file names as its models."""
        folder = posixpath.dirname(experiment)
        models = self._elements(self.member(experiment), "model")
        return {_place(folder, each.get("source", "")) for each in models}

    def main_model(self) -> Source:
        """The only model, or the one marked as master, or the one that the master SED-ML runs."""
        manifests = sorted(
            (name for name in self._members if posixpath.basename(name) == "manifest.xml"), key=len
        )
        folder = posixpath.dirname(manifests[0]) if manifests else ""
        entries = self._elements(self.member(manifests[0]), "content") if manifests else []
        masters = [each for each in entries if each.get("master") in ("true", "1")]
        listed = {_place(folder, each.get("location", "")): each for each in entries}
        models = [name for name, each in listed.items() if _kind(name, each.get("format", ""))]
        chosen = [name for name in models if listed[name] in masters] or models
        if len(chosen) > 1:
            for each in masters:
                if "sed" in each.get("format", "").lower():
                    used = self._models_run_by(_place(folder, each.get("location", "")))
                    chosen = [name for name in chosen if name in used] or chosen
        if not chosen:
            files = (name for name in self._members if not name.startswith("__MACOSX"))
            chosen = [name for name in files if name not in manifests and _kind(name)]
        kinds = {name: _kind(name, listed.get(name, {}).get("format", "")) for name in chosen}
        chosen = [name for name in chosen if kinds[name] == max(kinds.values())]
        if len(chosen) == 1:
            return self.member(chosen[0])
        if chosen:
            raise ModelError(
                f"{self._label} holds several models: {listing(chosen)}. Choose one, as in "
                f"{self._label}#{chosen[0]}"
            )
        raise ModelError(
            f"{self._label} is an archive with no SBML, BioNetGen or Antimony model in it. It "
            f"holds {listing(self._members) or 'nothing'}."
        )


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
