"""The conductance-based benchmark of Brette et al. (2007) in brainpy.state, with units throughout.

Arguments override the config: python coba.py seed=2 circuit.prob=0.03
"""

import sys

import brainpy
import brainstate
import brainunit as u
from raster import report

import braincfg
from braincfg.init import Constant, Normal

DT = 0.1 * u.ms


class Coba(brainstate.nn.Module):
    def __init__(self, network):
        super().__init__()
        size = network.n_neurons
        self.neurons = brainpy.state.LIFRef(
            size,
            R=1 / (10 * u.nS),
            tau=20 * u.ms,
            tau_ref=5 * u.ms,
            V_rest=-60 * u.mV,
            V_reset=-60 * u.mV,
            V_th=-50 * u.mV,
            V_initializer=Normal("-55 mV", "5 mV")(size, seed=network.seed),
            spk_reset="hard",
        )

        def projection(names, tau, reversal):
            return brainpy.state.AlignPostProj(
                comm=network.to_brainstate(DT, names),
                syn=brainpy.state.Expon(size, tau=tau, g_initializer=Constant("0 nS")),
                out=brainpy.state.COBA(E=reversal),
                post=self.neurons,
            )

        self.excitation = projection(["E_to_E", "E_to_I"], 5 * u.ms, 0 * u.mV)
        self.inhibition = projection(["I_to_E", "I_to_I"], 10 * u.ms, -80 * u.mV)

    def update(self, t):
        with brainstate.environ.context(t=t):
            spikes = self.neurons.get_spike() > 0
            self.excitation(spikes)
            self.inhibition(spikes)
            return self.neurons(200 * u.pA) > 0


def main(overrides, folder="."):
    with brainstate.environ.context(dt=DT):
        model = Coba(braincfg.compose("coba", overrides=overrides).build())
        brainstate.nn.init_all_states(model)
        spikes = brainstate.transform.for_loop(model.update, u.math.arange(0 * u.ms, 1000 * u.ms, DT))
    report("coba", spikes, DT / u.ms, settle_ms=100, folder=folder)


if __name__ == "__main__":
    main(["seed=1", *sys.argv[1:]])
