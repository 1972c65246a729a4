"""The compiled and batched processes against plain Python that makes the same draws one at a time."""

import itertools
import re

import jax
import numpy as np
import pytest

from braincfg.conn import PowerLaw, ScaleFreeBA, SmallWorld
from braincfg.kernels import attachment, rewiring, sequential
from braincfg.kernels.dispatch import long_words
from braincfg.kernels.keys import derive, root_key

KEY = root_key(11)


def draws(key, steps, attempts):
    """The function from a step and a bound to its endless draws, as far as `attempts` go."""
    bits = long_words(key, np.arange(steps)[:, None], np.arange(attempts))
    return lambda step, bound: (int(word) * bound >> 64 for word in bits[step])


@pytest.mark.parametrize(("size", "reach"), [(5, 1), (12, 5), (300, 8)])
@pytest.mark.parametrize(("directed", "loops"), list(itertools.product([False, True], repeat=2)))
def test_rewiring(size, reach, directed, loops):
    ring = rewiring.Ring(size, reach, directed, loops)
    laps, nodes = np.array(np.nonzero(np.random.default_rng(0).random((ring.laps, size)) < 0.8), np.int32)
    steps = [*range(1, reach + 1), *range(-1, -reach - 1, -1)]
    linked = [{(node + step) % size for step in steps} for node in range(size)]
    drawn, expected = draws(KEY, len(nodes), 300 if size < 100 else 12), []
    for number, (lap, node) in enumerate(zip(laps.tolist(), nodes.tolist(), strict=True)):
        old, taken = (node + steps[lap]) % size, linked[node] | (set() if loops else {node})
        end = old if len(taken) == size else next(end for end in drawn(number, size) if end not in taken)
        for change, other in ((set.remove, old), (set.add, end)):
            change(linked[node], other)
            if not directed:
                change(linked[other], node)
        expected.append(end)
    assert rewiring.rewire(KEY, ring, laps, nodes).tolist() == expected
    assert rewiring.rewire_in_turn(KEY, ring, laps, nodes).tolist() == expected


@pytest.mark.parametrize(("directed", "loops"), list(itertools.product([False, True], repeat=2)))
def test_rewiring_at_once_gives_the_loops_graph_or_gives_up(directed, loops):
    settled = []
    for (size, reach), seed in itertools.product([(3, 1), (5, 1), (9, 2), (40, 8), (2000, 30)], range(4)):
        ring = rewiring.Ring(size, reach, directed, loops)
        laps, nodes = np.array(np.nonzero(np.random.default_rng(seed).random((ring.laps, size)) < 0.7), np.int32)
        ends = rewiring.rewire_at_once(root_key(seed), ring, laps, nodes)
        settled.append(ends is not None)
        if ends is not None:
            np.testing.assert_array_equal(ends, rewiring.rewire_in_turn(root_key(seed), ring, laps, nodes))
    assert all(settled[-4:])
    assert loops or not all(settled[:4])  # a triangle has no free pair


@pytest.mark.parametrize(("m", "size", "prob"), [(3, 800, 0.5), (12, 60, 0.9), (12, 60, None)])
def test_growth_in_the_loop(m, size, prob):
    counts = np.array([0] * m + [m] * (size - m))
    closes = np.random.default_rng(0).random(counts.sum()) < (prob or 0)
    drawn = draws(derive(KEY, attachment._LOOP), counts.sum(), 500 if size < 100 else 60)
    ends = [end for other in range(m) for end in (m, other)]
    linked, expected = [[m] for _ in range(m)] + [list(range(m))], list(range(m))
    for node in range(m + 1, size):
        earlier, own, anchor = list(ends), [], None
        for edge in range(len(ends) // 2, len(ends) // 2 + m):
            is_triangle = own and closes[edge] and set(linked[anchor]) - {node, *own}
            choices = linked[anchor] if is_triangle else earlier
            target = next(choices[at] for at in drawn(edge, len(choices)) if choices[at] not in (node, *own))
            anchor = anchor if is_triangle else target
            own.append(target)
            linked[target].append(node)
            ends += node, target
        linked.append(own)
        expected += sorted(own)
    assert attachment.attach(KEY, counts, m + 1, None if prob is None else closes).tolist() == expected


@pytest.mark.parametrize("choices", [[5], [1, 9], [70, 80]])
@pytest.mark.parametrize("in_one_batch", [False, True])
def test_growth_in_batches(monkeypatch, choices, in_one_batch):
    m, size = max(choices), 260
    counts = np.random.default_rng(0).choice(choices, size)
    counts[: m + 1] = [0] * m + [m]
    monkeypatch.setattr(attachment, "looped_nodes", lambda first, founders: 2 * founders)
    if in_one_batch:
        monkeypatch.setattr(attachment, "_batches", lambda first, start, most: [range(start, size)])
    targets = attachment.attach(KEY, counts, m + 1)

    ends = np.stack([np.repeat(np.arange(size), counts), targets], axis=1).ravel()
    drawn = draws(derive(KEY, attachment._BATCHES), size, 400)
    for node in range(2 * (m + 1), size):
        first, own = int(counts[:node].sum()), set()
        sequence = drawn(node, 2 * first)
        while len(own) < counts[node]:
            own.add(ends[next(sequence)])
        assert targets[first : first + counts[node]].tolist() == sorted(own)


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
