"""Models from the BioModels repository, by id."""

import hashlib
import http.client
import json
import os
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Mapping
from typing import Any, NamedTuple

from ... import storage
from ...errors import ModelError, listing
from ...version import __version__
from ..files import Source, decode, gunzipped, in_memory, is_archive, read_limited
from ..sbml.xml_scan import scan_sbml
from ..sbml.xml_text import is_html
from .archive import Archive

_ADDRESS = "https://www.biomodels.org"
_PATIENCE = 60  # seconds without an answer
_PREFERRED = (("_url.xml",), (".xml", ".sbml"), (".omex", ".zip"), (".bngl", ".net"))
_CHECKSUMS = {"sha256sum": "sha256", "sha1sum": "sha1", "md5sum": "md5"}
_BY_HAND = "download its file yourself and load that"


class _ListedFile(NamedTuple):
    """One file of a BioModels entry, with the strongest checksum that is listed, if any."""

    name: str
    algorithm: str = ""  # as hashlib calls it
    checksum: str = ""


def fetch(identifier: str) -> Source:
    """The entry's model. It is cached, so only the first call needs the network."""
    key = f"biomodels-{identifier}"
    if (content := storage.recall(key)) is not None:
        return _opened(identifier, content)
    entry = _model_file(identifier)
    content = _download(identifier, entry)
    source = _opened(identifier, content)
    if not entry.name.lower().endswith(_PREFERRED[-1]) and not is_archive(content):
        scan_sbml(source)  # so that nothing broken is cached
    storage.remember(key, content)
    return source


def fetch_experiments(identifier: str) -> dict[str, Source]:
    """The entry's SED-ML files, by name. Each may read the entry's other files."""
    files = {name: each for listed in _listing(identifier) for name, each in listed.items()}

    def opened(reference: str) -> Source:
        name = reference.removeprefix("./").lower()
        if name not in files:
            raise ModelError(
                f"An experiment of {identifier} needs the file {reference!r}, which the entry "
                "lacks. Download its archive, and mend the name there."
            )
        content = _download(identifier, _listed_file(files[name]))
        return Source(f"{identifier}#{files[name]['name']}", decode(content), opened)

    return {each["name"]: opened(name) for name, each in files.items() if name.endswith(".sedml")}


def _address() -> str:
    return os.environ.get("SBMLSSA_BIOMODELS_URL", _ADDRESS).rstrip("/")


def _download(identifier: str, entry: _ListedFile) -> bytes:
    query = urllib.parse.urlencode({"filename": entry.name}, quote_via=urllib.parse.quote)
    content = _get(f"{_address()}/model/download/{identifier}?{query}", identifier)
    _check_sum(content, entry, identifier)
    return gunzipped(content, identifier)


def _opened(identifier: str, content: bytes) -> Source:
    if is_archive(content):
        archive = Archive(identifier, content)
        return archive.member(archive.main_model())
    return in_memory(identifier, decode(content))


def _listing(identifier: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """(its main files, its others), each by its name in lower case."""
    address = _address()
    answer = _get(f"{address}/model/files/{identifier}?format=json", identifier)
    try:
        listed = json.loads(answer)
        main = {each["name"].lower(): each for each in listed.get("main") or ()}
        others = {each["name"].lower(): each for each in listed.get("additional") or ()}
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise ModelError(
            f"{address} gave no list of files for {identifier}. Try again later, or {_BY_HAND}."
        ) from None
    return main, others


def _model_file(identifier: str) -> _ListedFile:
    """The listing's entry for the file to load: a main file, or else an archive among the rest."""
    main, others = _listing(identifier)
    choices = [(main, endings) for endings in _PREFERRED] + [(others, (".omex",))]
    for files, endings in choices:
        found = [each for name, each in files.items() if name.endswith(endings)]
        if len(found) > 1:
            raise ModelError(
                f"{identifier} has several models: {listing(each['name'] for each in found)}. "
                f"Choose one at {_address()}/{identifier}, download it, and load that."
            )
        if found:
            return _listed_file(found[0])
    raise ModelError(
        f"{identifier} has no SBML file or archive. Its main files are "
        f"{listing(each['name'] for each in main.values()) or 'none'}. Check the id."
    )


def _listed_file(fields: Mapping[str, object]) -> _ListedFile:
    name = str(fields["name"])
    for key, algorithm in _CHECKSUMS.items():
        if fields.get(key):
            return _ListedFile(name, algorithm, str(fields[key]).strip().lower())
    return _ListedFile(name)


def _check_sum(content: bytes, entry: _ListedFile, identifier: str) -> None:
    if not entry.algorithm:
        return
    if hashlib.new(entry.algorithm, content, usedforsecurity=False).hexdigest() != entry.checksum:
        raise ModelError(
            f"The download of {entry.name!r} does not have the checksum that BioModels lists "
            f"for {identifier}, so it is damaged or is another file. Try again, or {_BY_HAND}."
        )


def _get(url: str, identifier: str) -> bytes:
    try:
        request = urllib.request.Request(url, headers={"User-Agent": f"sbmlssa/{__version__}"})
        with urllib.request.urlopen(request, timeout=_PATIENCE) as response:
            content = read_limited(response, identifier)
    except (OSError, ValueError, http.client.HTTPException) as error:
        if isinstance(error, urllib.error.HTTPError) and error.code in (400, 404):
            raise ModelError(f"BioModels has no model {identifier}. Check the id.") from None
        raise ModelError(
            f"Cannot download {identifier} from {url}: {getattr(error, 'reason', error)}. Check "
            f"the connection, or {_BY_HAND}."
        ) from None
    if is_html(decode(content[:4000])):  # a refusal may come with the status 200
        raise ModelError(
            f"BioModels answered with an HTML page in place of {identifier}, so it is down or "
            f"refused the request for {url}. Try again later, or {_BY_HAND}."
        )
    return content
