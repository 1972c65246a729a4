"""The NumPy generator that users' own rules and initialisers draw from."""

from __future__ import annotations

from typing import Any

import numpy as np

from braincfg.kernels.keys import Key


class HostRandom(np.random.RandomState):
    """A `RandomState`, as braintools hands out, that also has the methods of a `Generator`, such as `integers`."""

    def __init__(self, key: Key) -> None:
        bits = np.random.MT19937(np.asarray(key).tolist())
        super().__init__(bits)
        self._generator = np.random.Generator(bits)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._generator, name)
