"""One module for each method. Each ends with its `METHOD`, and is found by that alone."""

import pkgutil

from ..core.method import AnyMethod, method_in

_ALL = [method_in(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
METHODS: dict[str, AnyMethod] = {method.name: method for method in _ALL if method.selectable}


def method_named(text: str) -> AnyMethod | None:
    """The one in a text such as "srssa:batch=20", if a user can name it."""
    return METHODS.get(text.partition(":")[0])
