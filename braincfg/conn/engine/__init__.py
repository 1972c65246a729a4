"""The protocol that a rule implements, the build loop, and sampling under ``jit``."""
