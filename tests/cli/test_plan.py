"""task=plan shows the expected sizes and writes nothing."""

import os

from braincfg.cli import main
from tests.cli.helpers import SMALL


def test_plan(capsys):
    assert main(["task=plan", "circuit=single", "circuit.size=1e8", "conn.prob=1e-4", "shards=4"]) == 0
    text = capsys.readouterr().out
    assert "1,000,000,000,000" in text and "4 TB" in text and "shard 3: about 250,000,000,000" in text
    assert os.listdir() == []


def test_a_plan_says_that_it_lists_only_some_shards(capsys):
    assert main(["task=plan", *SMALL, "shards=70"]) == 0
    *_, last_listed, rest = capsys.readouterr().out.splitlines()
    assert last_listed.startswith("shard 63: ") and rest.startswith("and 6 more")
