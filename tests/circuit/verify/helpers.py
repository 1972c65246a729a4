"""What the tests of verification share."""

from braincfg import init

WEIGHT = init.Normal("1 nS", "0.1 nS")
