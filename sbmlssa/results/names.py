"""Looking things up by id or by SBML name, in a time that does not grow with their number."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from ..errors import OptionError, UnknownNameError, suggestion

T = TypeVar("T")


def as_names(names: object) -> list[str]:
    """One name or any collection of them, as a list. None gives an empty one."""
    if names is None:
        return []
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    if not all(isinstance(name, str) for name in listed):
        raise OptionError(f"Names are strings, as in ['X', '[Y]'], and {names!r:.60} is not.")
    return list(map(str, listed))


def unrecorded(name: object, names: Iterable[str]) -> UnknownNameError:
    return UnknownNameError(
        f"{name!r} was not recorded; list it in `record` to get it. {suggestion(str(name), names)}"
    )


class ByName(Mapping[str, T]):
    """A read-only mapping that knows other spellings of its keys, and suggests near ones."""

    def __init__(self, items: Iterable[tuple[str, T]], aliases: Mapping[str, str] = {}) -> None:
        """`aliases` maps SBML names to ids. Either may be the key."""
        self._items = dict(items)
        self._others = {own: name for name, own in aliases.items()} | dict(aliases)

    def _respell(self, name: str) -> str:
        """An id for an SBML name, or the reverse, even within the brackets of "[X]"."""
        if name not in self._others and name[:1] + name[-1:] == "[]":
            return f"[{self._others.get(name[1:-1], name[1:-1])}]"
        return self._others.get(name, name)

    def key(self, name: object) -> str | None:
        """The spelling under which the name is held, if it is."""
        if not isinstance(name, str):
            return None
        return next((each for each in (name, self._respell(name)) if each in self._items), None)

    def __getitem__(self, name: str) -> T:
        if (key := self.key(name)) is None:
            raise unrecorded(name, self._items)
        return self._items[key]

    def __contains__(self, name: object) -> bool:
        return self.key(name) is not None

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)
