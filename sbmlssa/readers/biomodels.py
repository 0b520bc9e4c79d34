"""Models from the BioModels repository, by id."""

import http.client
import json
import os
import urllib.error
import urllib.parse
import urllib.request

from .. import storage
from ..errors import ModelError
from ..version import __version__
from .files import Source, decode, gunzipped, in_memory, read_limited
from .xml_scan import scan_sbml

_ADDRESS = "https://www.ebi.ac.uk/biomodels"
_PATIENCE = 60  # seconds without an answer


def fetch(identifier: str) -> Source:
    """The entry's main file. It is cached, so only the first call needs the network."""
    address = os.environ.get("SBMLSSA_BIOMODELS_URL", _ADDRESS).rstrip("/")
    key = f"biomodels-{identifier}"
    if (content := storage.recall(key)) is None:
        try:
            listed = json.loads(_get(f"{address}/model/files/{identifier}?format=json", identifier))
            name = str(listed["main"][0]["name"])
        except (ValueError, LookupError, TypeError):
            raise ModelError(
                f"{address} names no model file for {identifier}. Check the id, or try again later."
            ) from None
        query = urllib.parse.urlencode({"filename": name}, quote_via=urllib.parse.quote)
        content = gunzipped(
            _get(f"{address}/model/download/{identifier}?{query}", identifier), identifier
        )
        scan_sbml(in_memory(identifier, decode(content)))  # so that no error page is cached
        storage.remember(key, content)
    return in_memory(identifier, decode(content))


def _get(url: str, identifier: str) -> bytes:
    try:
        request = urllib.request.Request(url, headers={"User-Agent": f"sbmlssa/{__version__}"})
        with urllib.request.urlopen(request, timeout=_PATIENCE) as response:
            return read_limited(response, identifier)
    except (OSError, ValueError, http.client.HTTPException) as error:
        if isinstance(error, urllib.error.HTTPError) and error.code in (400, 404):
            raise ModelError(f"BioModels has no model {identifier}. Check the id.") from None
        raise ModelError(
            f"Cannot download {identifier} from {url}: {getattr(error, 'reason', error)}. Check "
            "the "
            "connection, or download its SBML file yourself and load that."
        ) from None
