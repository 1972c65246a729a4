"""Reading SONATA (Dai et al. 2020): its HDF5 files, its tables of types and its circuit config."""
