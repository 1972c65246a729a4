"""The current-based benchmark of Brette et al. (2007) in classic BrainPy, which counts in ms, mV and nA.

Arguments override the config: python cuba.py seed=2
"""

import sys

import brainpy as bp
import brainpy.math as bm
import brainunit as u
import numpy as np
from raster import report

import braincfg
from braincfg.init import Uniform

DT = 0.1


class InNanoamperes(bp.DynamicalSystem):
    """Classic BrainPy takes only its own systems, and plain numbers."""

    def __init__(self, synapses):
        super().__init__()
        self.synapses = synapses

    def update(self, spikes):
        return self.synapses(spikes).to_decimal(u.nA)


class Cuba(bp.DynSysGroup):
    def __init__(self, network):
        super().__init__()
        size = network.n_neurons
        start = Uniform(-60, -50)(size, seed=network.seed)
        self.neurons = bp.dyn.LifRef(
            size, R=100.0, tau=20.0, tau_ref=5.0, V_rest=-49.0, V_reset=-60.0, V_th=-50.0, V_initializer=start
        )

        def projection(names, tau):
            return bp.dyn.HalfProjAlignPostMg(
                comm=InNanoamperes(network.to_brainstate(DT * u.ms, names)),
                syn=bp.dyn.Expon.desc(size, tau=tau),
                out=bp.dyn.CUBA.desc(),
                post=self.neurons,
            )

        self.excitation = projection(["E_to_E", "E_to_I"], 5.0)
        self.inhibition = projection(["I_to_E", "I_to_I"], 10.0)

    def update(self):
        self.excitation(self.neurons.spike.value)
        self.inhibition(self.neurons.spike.value)
        return self.neurons()


if __name__ == "__main__":
    bm.set_dt(DT)
    model = Cuba(braincfg.compose("cuba", overrides=["seed=1", *sys.argv[1:]]).build())
    report("cuba", bm.for_loop(model.step_run, np.arange(round(1000 / DT))), DT, settle_ms=100)
