"""Python's arithmetic operators, for the classes whose instances combine into expressions."""

from __future__ import annotations

from abc import abstractmethod
from typing import Generic, TypeVar

Result = TypeVar("Result")


class TakesOverArrays:
    """Makes NumPy and brainunit leave ``array * x`` and the like to the reflected operators of ``x``."""

    __array_ufunc__ = None
    __array_priority__ = 10_000


class FourOperations(TakesOverArrays, Generic[Result]):
    """``+``, ``-``, ``*``, ``/`` and negation, with the instance on either side."""

    @abstractmethod
    def _combined_with(self, symbol: str, other: object, *, reflected: bool = False) -> Result:
        """``self <symbol> other``, or ``other <symbol> self`` if `reflected`."""

    def __add__(self, other: object) -> Result:
        return self._combined_with("+", other)

    def __radd__(self, other: object) -> Result:
        return self._combined_with("+", other, reflected=True)

    def __sub__(self, other: object) -> Result:
        return self._combined_with("-", other)

    def __rsub__(self, other: object) -> Result:
        return self._combined_with("-", other, reflected=True)

    def __mul__(self, other: object) -> Result:
        return self._combined_with("*", other)

    def __rmul__(self, other: object) -> Result:
        return self._combined_with("*", other, reflected=True)

    def __truediv__(self, other: object) -> Result:
        return self._combined_with("/", other)

    def __rtruediv__(self, other: object) -> Result:
        return self._combined_with("/", other, reflected=True)

    def __neg__(self) -> Result:
        return self._combined_with("*", -1)
