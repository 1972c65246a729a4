"""The rest of braintools' initialisers, and those that NEST's and PyNN's users expect."""
