"""The methods that hand a result to NEST, Brian2, PyNN, Arrow and pandas. Each package is imported on first use."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from braincfg.core import checks
from braincfg.core.extras import require
from braincfg.core.memory import check_memory
from braincfg.core.types import ArrayLike
from braincfg.core.units import format_unit
from braincfg.results import brian2_adapter, nest_adapter
from braincfg.results.handover import Handover
from braincfg.results.receptors import stating
from braincfg.results.synapses import Synapses

if TYPE_CHECKING:
    import brian2
    import nest
    import pandas
    import pyarrow
    from pyNN.connectors import FromListConnector


class Adapters(Synapses):
    """The methods of `ConnectionResult` for simulators outside JAX, and for tables."""

    def to_nest(
        self,
        pre_nodes: nest.NodeCollection | ArrayLike,
        post_nodes: nest.NodeCollection | ArrayLike,
        synapse_model: str = "static_synapse",
    ) -> None:
        """Create these synapses in NEST. It needs the extra ``braincfg[nest]``.

        Weights become pA, nS or mV, and are negative if the receptor is inhibitory. Delays become ms, rounded as
        `delay_steps` rounds them. A missing weight or delay is the synapse model's own. Sizes, units, signs and
        delays that NEST cannot take are refused before anything is connected.

        Args:
            pre_nodes: One node for each source, as a `nest.NodeCollection` or a list of ids.
            post_nodes: The same for the targets.
            synapse_model: The name of a synapse model. For other parameters, make one with `nest.CopyModel`.

        Examples:
            >>> import nest
            >>> from braincfg import conn
            >>> nest.ResetKernel()
            >>> cells = nest.Create("iaf_cond_exp", 2)
            >>> result = conn.One2One(weight="67 nS", delay="1.5 ms")(2).with_values(receptor="inhibitory")
            >>> result.to_nest(cells, cells)
            >>> nest.GetConnections().get(["target", "weight"])
            {'target': [1, 2], 'weight': [-67.0, -67.0]}
        """
        pre, post = nest_adapter.Nodes("pre_nodes", pre_nodes), nest_adapter.Nodes("post_nodes", post_nodes)
        nest_adapter.prepared(Handover.of(self), pre, post, synapse_model)()

    def to_brian2(self, synapses: brian2.Synapses, weight: str | None = "w") -> None:
        """Add these synapses to a `brian2.Synapses`, behind any that it has. It needs the extra ``braincfg[brian2]``.

        It connects the object, and sets the weights and the delays of its ``on_pre`` pathways. The weights keep
        their signs, since the object's own equations say what a weight does. Sizes, units and delays that do not
        fit are refused before anything is connected.

        Args:
            synapses: An object between groups or subgroups of the result's sizes.
            weight: The variable of its model that takes the weights, or None to leave them out.

        Examples:
            >>> import brian2
            >>> from braincfg import conn
            >>> brian2.prefs.codegen.target = "numpy"
            >>> cells = brian2.NeuronGroup(2, "g : siemens", threshold="False")
            >>> synapses = brian2.Synapses(cells, cells, "w : siemens", on_pre="g += w")
            >>> conn.One2One(weight="6 nS", delay="1.5 ms")(2).to_brian2(synapses)
            >>> (synapses.w / brian2.nS).round(3).tolist()
            [6.0, 6.0]
        """
        brian2_adapter.connect(Handover.of(self), synapses, weight)

    def to_pynn(self) -> FromListConnector:
        """A connector for a `Projection` of PyNN. It needs the extra ``braincfg[pynn]``.

        Weights become nA, µS or mV, and delays ms. As PyNN asks, a conductance is positive and an inhibitory current
        is negative. A missing weight or delay is the synapse type's own. Give the projection the result's
        `receptor` as its ``receptor_type``.

        Examples:
            >>> import pyNN.mock as sim
            >>> from braincfg import conn
            >>> rank = sim.setup(timestep=0.1)
            >>> cells = sim.Population(2, sim.IF_cond_exp())
            >>> result = conn.One2One(weight="6 nS", delay="1.5 ms")(2)
            >>> projection = sim.Projection(cells, cells, result.to_pynn(), sim.StaticSynapse())
            >>> projection.get("weight", format="array").diagonal().tolist()
            [0.006, 0.006]
        """
        from braincfg.results.pynn_connector import ResultConnector  # not at the top, since it imports PyNN

        return ResultConnector(Handover.of(self))

    def _columns(self, labels: bool) -> tuple[dict[str, np.ndarray], dict[str, str]]:
        """The columns of a table, which share no memory with the result, and the units of those that have one."""
        names = (self.pre_labels, self.post_labels) if checks.flag("labels", labels) else (None, None)
        values = {name: each for name, each in (("weight", self._weights), ("delay", self._delays)) if each}
        width = sum(4 if each is None else each.itemsize for each in (*names, *(v.data for v in values.values())))
        check_memory(self.n_connections * width, f"A table of {self.n_connections:,} synapses", "Use io.write_edges.")
        sides = zip(("pre", "post"), (self.pre_indices, self.post_indices), names, strict=True)
        columns = {side: np.array(indices) if own is None else own[indices] for side, indices, own in sides}
        columns |= {name: np.array(np.broadcast_to(each.data, self.n_connections)) for name, each in values.items()}
        return columns, {name: format_unit(each.unit) for name, each in values.items() if not each.unit.is_unitless}

    def to_arrow(self, *, labels: bool = True) -> pyarrow.Table:
        """An Arrow table with a row for each synapse. It needs the extra ``braincfg[tables]``.

        The columns are ``pre`` and ``post``, and ``weight`` and ``delay`` if the result has them. A constant is
        repeated. Each unit is in its field's metadata under ``unit``, and the receptor is in the table's.

        Args:
            labels: Whether neurons that have labels go by them, and not by their indices.

        Examples:
            >>> from braincfg import conn
            >>> table = conn.One2One(weight="6 nS")(2).to_arrow()
            >>> table.to_pydict(), table.field("weight").metadata
            ({'pre': [0, 1], 'post': [0, 1], 'weight': [6.0, 6.0]}, {b'unit': b'nS'})
        """
        pa = require("pyarrow", extra="tables")
        columns, units = self._columns(labels)
        table = pa.table(columns)
        fields = [
            each.with_metadata({"unit": units[each.name]}) if each.name in units else each for each in table.schema
        ]
        return pa.table(table.columns, schema=pa.schema(fields, stating(self.receptor)))

    def to_pandas(self, *, labels: bool = True) -> pandas.DataFrame:
        """A data frame with the rows and columns of `to_arrow`. It needs the extra ``braincfg[pandas]``.

        The frame's ``attrs`` hold the ``units`` by column, and the ``receptor`` if there is one.

        Args:
            labels: Whether neurons that have labels go by them, and not by their indices.

        Examples:
            >>> from braincfg import conn
            >>> frame = conn.One2One(weight="6 nS")(2).to_pandas()
            >>> frame["weight"].tolist(), frame.attrs
            ([6.0, 6.0], {'units': {'weight': 'nS'}})
        """
        pandas = require("pandas", extra="pandas")
        columns, units = self._columns(labels)
        frame = pandas.DataFrame(columns, copy=False)
        frame.attrs = {"units": units, **stating(self.receptor)}
        return frame
