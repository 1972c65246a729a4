"""Built networks, in memory and on disk."""

from braincfg.core.neurons import Neurons
from braincfg.store.folder import check_disk
from braincfg.store.network import Network
from braincfg.store.outline import Ends, Outline
from braincfg.store.reader import load
from braincfg.store.shards import merge, missing_shards, shard_is_finished, split_in
from braincfg.store.summary import Summary
from braincfg.store.writer import Writer

__all__ = ["Ends", "Network", "Neurons", "Outline", "Summary", "Writer", "load", "merge"]
__all__ += ["check_disk", "missing_shards", "shard_is_finished", "split_in"]  # for the command and the exports
