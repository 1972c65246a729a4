"""The rule and the awkward name that the tests of the plots and the report share."""

from braincfg.conn import FixedProb
from braincfg.init import Normal

RULE = FixedProb(0.1, weight=Normal("1 nS", "0.1 nS").clip("0.9 nS"), delay="1.5 ms", seed=1)
HOSTILE = '<img src=x onerror="alert(1)"> $\\frac$ 脳'
