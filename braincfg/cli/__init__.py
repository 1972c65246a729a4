"""The ``braincfg`` command. Nothing here imports JAX before a task needs it."""

from braincfg.cli.app import main

__all__ = ["main"]
