"""Where the shipped configs are. The command's help imports this, so it stays light."""

from __future__ import annotations

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

# A wheel has the folder inside the package, and a checkout beside it.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
PRIMARY = "braincfg"
GROUPS = ("conn", "weight", "delay", "layout")  # those that a circuit may refer to
KEYS = (
    "task", "seed", "out", "from", "format", "overwrite", "shards", "shard", "split", "allow", "false_alarm",
    "redraw", "circuit", *GROUPS,
)  # fmt: skip


def options(group: str) -> list[str]:
    """The names in a shipped config group."""
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))
