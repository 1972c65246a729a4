"""Reading and writing edge lists, tables of neurons and SONATA."""

from braincfg.conn.explicit.from_file import read_edges
from braincfg.io.exports import export
from braincfg.io.sonata_reader import read_sonata, read_sonata_circuit
from braincfg.io.writers import write_edges
from braincfg.tables.neuron_tables import read_labels, read_positions

__all__ = ["export", "read_edges", "read_labels", "read_positions", "read_sonata", "read_sonata_circuit", "write_edges"]
