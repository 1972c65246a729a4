"""The rest of braintools' rules, and those that NEST's and PyNN's users expect."""
