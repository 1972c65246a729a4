"""A compiled loop runs inside jit, and updates its tables in place."""

import re

import jax
import pytest

from braincfg.conn import PowerLaw, ScaleFreeBA, SmallWorld
from braincfg.kernels import sequential


def test_models_build_inside_jit():
    rule = ScaleFreeBA(2, seed=1)
    assert jax.jit(lambda x: x + rule(30).post_indices.sum())(0) == rule(30).post_indices.sum()


@pytest.mark.slow
@pytest.mark.parametrize("rule", [SmallWorld(10, 0.5), ScaleFreeBA(2), PowerLaw(2, 0.5)])
def test_loop_copies_no_table_at_each_step(monkeypatch, rule):
    """Such a copy gives the right graph in quadratic time."""
    programs, run = [], sequential.CompiledLoop.__call__

    def recording(loop, *args):
        programs.append(loop.jitted.lower(*args).compile().as_text())
        return run(loop, *args)

    monkeypatch.setattr(sequential.CompiledLoop, "__call__", recording)
    rule(30)
    (program,) = programs
    bodies = re.findall(r"body=(%[\w.]+)", program)
    assert bodies
    for body in bodies:
        text = program.split(f"\n{body} (")[1].split("\n}")[0]
        assert not re.search(r"\[\d{4,}\]\S* copy\(", text)
