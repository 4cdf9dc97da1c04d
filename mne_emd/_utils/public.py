"""Public names, in pickles, for what is defined in a private module."""

from collections.abc import Callable
from typing import Any, TypeVar

from .. import new_instance

_Named = TypeVar("_Named", bound=Callable[..., Any])


def public(package: str) -> Callable[[_Named], _Named]:
    """Have pickles name a class or function by ``package``, so its file may move."""

    def rename(target: Any) -> Any:
        def reduce(self: Any, protocol: int) -> Any:
            usual: Any = object.__reduce_ex__(self, 2)
            _, (cls, *fields), *state = usual
            if cls is not target:  # a user's subclass
                return usual
            return new_instance, (package, cls.__name__, *fields), *state

        if isinstance(target, type):  # inspect finds a class's source by its module
            target.__reduce_ex__ = reduce  # type: ignore[method-assign, assignment]
        else:
            target.__module__ = package
        return target

    return rename
