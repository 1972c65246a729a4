"""The text of ``braincfg --help``."""

from __future__ import annotations

import textwrap

from braincfg.cli import tasks
from braincfg.core import shipped

_TEXT = """\
Build the connectivity of a spiking network from a config and a seed.

Usage: braincfg [FILE.yaml] [KEY=VALUE ...] [-m]

Examples:
  braincfg circuit=brunel seed=1 out=DIR
  braincfg my_network.yaml out=DIR circuit.projections.E_to_I.rule.prob=0.05
  braincfg circuit=coba +conn@circuit.projections.E_to_I.swap=fixed_pre_num
  braincfg task=plan circuit=microcircuit circuit.n_scale=0.5
  braincfg -m circuit=single conn=fixed_prob conn.prob=0.01,0.02 weight=lognormal seed=1,2
  braincfg -m circuit=microcircuit shards=8 'shard=range(8)' launcher=joblib out=DIR
  braincfg task=verify from=DIR

Tasks (task=NAME; the default is build):
{tasks}

Groups (GROUP=OPTION; circuit=single is assembled from conn, weight, delay and layout):
{groups}

Keys:
  seed=N               the circuit's seed; by default its file's, or 0
  out=DIR              where to write; by default a new folder under outputs/ or multirun/
  from=DIR             the saved network that a task reads
  format=NAME          what task=export writes
  overwrite=true       replace what is in out
  shards=N shard=K     build only part K of N, counted from 0
  split=targets        give each shard all the synapses onto its own targets
  allow=[MODULE]       let the config name rules from a module of your own
  false_alarm=P        how often task=verify may fail a sound network
  redraw=BOOL          whether task=verify draws the network again to compare
  circuit.KEY=VALUE    change the circuit; +KEY adds a key and ~KEY removes one

Flags:
  -m, --multirun       sweep over values with commas between them, and write summary.csv
  --cfg job            show the config and build nothing
  --hydra-help         list Hydra's other flags
  --version            show the version
"""


def _listing(entries: dict[str, str]) -> str:
    return "\n".join(
        textwrap.fill(text, 100, initial_indent=f"  {name:<10}", subsequent_indent=" " * 12)
        for name, text in entries.items()
        if text
    )


def help_text() -> str:
    groups = ("circuit", "conn", "weight", "delay", "layout", "launcher")
    options = {group: ", ".join(shipped.options(group)) for group in groups}
    return _TEXT.format(tasks=_listing(tasks.descriptions()), groups=_listing(options))
