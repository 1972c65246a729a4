"""The command starts under an argparse that checks help texts, as that of Python 3.14 does."""

import argparse

import hydra
import pytest
from hydra._internal.utils import get_args_parser

from braincfg.cli import main


@pytest.fixture
def checked_help(monkeypatch):
    """Before Python 3.14, give argparse a check of the same name that also refuses a help text that is no string."""
    container = argparse._ActionsContainer
    if hasattr(container, "_check_help"):
        return
    add_argument = container.add_argument

    def check_help(self, action):
        if not isinstance(action.help, str | None):
            raise ValueError("badly formed help string")

    def add_checked_argument(self, *args, **kwargs):
        action = add_argument(self, *args, **kwargs)
        self._check_help(action)
        return action

    monkeypatch.setattr(container, "_check_help", check_help, raising=False)
    monkeypatch.setattr(container, "add_argument", add_checked_argument)


@pytest.mark.skipif(not hydra.__version__.startswith("1.3."), reason="Hydra 1.4 has a workaround of its own")
def test_command_starts_where_hydras_own_parser_does_not(checked_help, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["task=plan", "circuit=coba"]) == 0
    assert "E_to_I" in capsys.readouterr().out
    with pytest.raises(ValueError, match="badly formed help string"):  # the check is back in force
        get_args_parser()
