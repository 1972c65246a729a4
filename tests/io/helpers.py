"""What the tests of exports share."""

import resource
from contextlib import contextmanager

import numpy as np

from tests.helpers import synapses

FORMATS = ("sonata", "csv", "parquet")


def expected(network, name):
    """Rows of source, target, weight in nS or mV, and delay in ms, with each population's own indices."""
    ends, scales = network.ends[name], [1, 1, 1, 1000] if name == "E_to_I" else [1, 1, 1000, 1]
    rows = np.array(synapses(network[name])).reshape(-1, 4) * scales
    return np.add(rows, [ends.pre_range.start, ends.post_range.start, 0, 0])


def contents(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@contextmanager
def full_disk(nbytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (nbytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
