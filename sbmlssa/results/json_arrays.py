"""JSON that can hold NumPy's arrays. docs/results.md describes their two forms."""

import base64
import io
import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

_LONGEST_LIST = 200  # a longer array is packed, since nobody would read it


def to_json(content: object, indent: int | None = None) -> str:
    return json.dumps(content, default=_packed, indent=indent)


def from_json(text: str | bytes) -> Any:
    return json.loads(text, object_hook=_unpacked)


def _packed(array: NDArray[np.generic] | np.generic) -> object:
    if not isinstance(array, np.ndarray):
        return array.item()
    is_short = array.ndim == 1 and 0 < len(array) <= _LONGEST_LIST
    if is_short and array.dtype.kind in "if" and np.isfinite(array).all():
        return {"$list": array.tolist(), "type": array.dtype.str}
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return {"$npy": base64.b64encode(zlib.compress(buffer.getvalue(), 1)).decode()}


def _unpacked(item: dict[str, Any]) -> object:
    if "$list" in item:
        return np.array(item["$list"], item["type"])
    if "$npy" in item:
        content = zlib.decompress(base64.b64decode(item["$npy"]))
        return np.load(io.BytesIO(content), allow_pickle=False)
    return item
