"""BrainPy's `ConnectorError`, which catches every error of the connectors and the converters."""

from __future__ import annotations

import functools
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from braincfg.core.errors import BraincfgError


class ConnectorError(BraincfgError):
    """An error of a connector. It is also of the class that the rule would raise, such as `InvalidValueError`."""


@functools.cache
def _joint_class(kind: type, brainpys: tuple[type, ...]) -> type[BraincfgError]:
    """A subclass of `kind` and of each `ConnectorError`. An ``except`` clause looks only at a class's real bases."""
    bases = tuple(each for each in (ConnectorError, *brainpys) if not issubclass(kind, each))
    bases = (*bases, kind) if issubclass(ConnectorError, kind) else (kind, *bases)

    def pickled(error: BraincfgError) -> tuple:  # pickle cannot find this class by its name
        return _connector_error, (kind, error.args)

    return type(kind.__name__, bases, {"__module__": kind.__module__, "__reduce__": pickled})


def _brainpys_classes() -> tuple[type, ...]:
    """BrainPy's own `ConnectorError`, if the program has imported BrainPy."""
    found = getattr(getattr(sys.modules.get("brainpy"), "errors", None), "ConnectorError", None)
    return () if found is None else (found,)


def _connector_error(kind: type, args: tuple) -> BraincfgError:
    return _joint_class(kind, _brainpys_classes())(*args)


@contextmanager
def connector_errors() -> Iterator[None]:
    """Raise each error of braincfg again as one that is a `ConnectorError` too. It also serves as a decorator."""
    try:
        yield
    except BraincfgError as error:
        is_users_class = not type(error).__module__.startswith("braincfg.")
        if is_users_class or all(isinstance(error, each) for each in (ConnectorError, *_brainpys_classes())):
            raise
        raise _connector_error(type(error), error.args).with_traceback(error.__traceback__) from error.__cause__
