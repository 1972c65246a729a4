"""The help is complete, and imports neither JAX nor Hydra."""

from tests.cli.helpers import run


def test_help_lists_the_groups_and_imports_nothing_heavy():
    code = "import sys; from braincfg.cli import main; main(['--help']); print(set(sys.modules) & {%s})"
    text = run(code=code % "'jax', 'brainunit', 'numpy', 'hydra'")
    assert text.endswith("set()\n")
    assert all(word in text for word in ("microcircuit", "fixed_prob", "lognormal", "joblib", "plan", "Examples"))
