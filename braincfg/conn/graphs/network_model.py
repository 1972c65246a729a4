"""What the network models share: one graph on one set of nodes."""

from __future__ import annotations

from abc import abstractmethod

from braincfg.conn.base import PointConnectivity
from braincfg.conn.engine import Frame
from braincfg.core.errors import InvalidValueError, TooLargeError
from braincfg.kernels.sequential import MOST_STEPS


class NetworkModel(PointConnectivity):
    """A random graph whose node i is both source i and target i. It is drawn whole, whatever the window."""

    include_self = False

    @abstractmethod
    def most_edges(self, nodes: int) -> int:
        """The largest number of edges that a graph of `nodes` nodes can get."""

    def check(self, frame: Frame) -> None:
        frame.require_equal_sizes(self)
        name = type(self).__name__
        if frame.excludes_self and frame.overlaps_in_part:
            raise InvalidValueError(
                f"{name} is a graph on one set of neurons, but the sources and the targets are slices or selections "
                "that overlap in part. Use the same neurons on both sides."
            )
        if (edges := self.most_edges(frame.n_pre)) > MOST_STEPS:
            raise TooLargeError(f"{name} would make up to {edges:,} edges, and its limit is {MOST_STEPS:,}.")
