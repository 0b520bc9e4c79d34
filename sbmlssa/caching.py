"""Remembering what is derived from an object, for as long as that object lives."""

import collections
import dataclasses
import functools
import threading
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

Owner = TypeVar("Owner")
P = ParamSpec("P")
R = TypeVar("R")

_KEPT = 32  # results, for each owner and function


class PickledByFields:
    """For a dataclass. What it has cached stays behind."""

    def __getstate__(self) -> dict[str, object]:
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields}


def remembered(function: Callable[Concatenate[Owner, P], R]) -> Callable[Concatenate[Owner, P], R]:
    """Like `lru_cache`, but the results are kept on the first argument, and are made only once.

    The other arguments are positional and hashable.
    """
    key = f"_remembered {function.__module__}.{function.__qualname__}"

    @functools.wraps(function)
    def look_up(owner: Owner, /, *args: P.args, **kwargs: P.kwargs) -> R:
        if key not in vars(owner):
            vars(owner).setdefault(key, (threading.RLock(), collections.OrderedDict()))
        lock, results = vars(owner)[key]
        with lock:
            if args not in results:
                results[args] = function(owner, *args, **kwargs)
                if len(results) > _KEPT:
                    results.popitem(last=False)
            results.move_to_end(args)
            result: R = results[args]
            return result

    return look_up
