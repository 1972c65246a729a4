"""The errors that the command reports in one message, without a traceback."""

from braincfg.core.errors import BraincfgError

REPORTED = (BraincfgError, OSError, MemoryError)

failures: list[Exception] = []  # the errors of this run's jobs, collected in the process that the user started
