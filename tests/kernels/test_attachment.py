"""Preferential attachment, against plain Python that makes the same draws one at a time."""

import numpy as np
import pytest

from braincfg.kernels import attachment
from braincfg.kernels.keys import derive, root_key
from tests.kernels.helpers import draws

KEY = root_key(11)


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
