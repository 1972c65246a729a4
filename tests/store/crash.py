"""Kills a save before every n-th of its changes to the disk in turn, and prints what each death left.

It runs as a program of its own, since a process may fork only before JAX starts its threads.
"""

import itertools
import json
import os
import shutil
import signal
import sys
import warnings
from pathlib import Path

import braincfg
from braincfg.store import Writer, merge

CHANGES = ("os.mkdir", "os.rename", "os.link", "os.remove", "os.rmdir")


def survives(work, step):
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return status == 0
    steps = itertools.count()

    def hook(event, arguments):
        if (event in CHANGES or (event == "open" and "w" in str(arguments[1]))) and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)
    work()
    os._exit(0)


def main(root, stride):
    old, new, out = braincfg.load(root / "old"), braincfg.load(root / "new"), root / "work" / "out"

    def shard(number):
        with Writer(out, new.outline, shard=number, shards=2, overwrite=True) as writer:
            for name in list(new)[number::2]:
                writer.write_blocks(name, new.head(name), new.blocks(name))

    def state():
        try:
            found = braincfg.load(out)
        except braincfg.StorageError as error:
            return str(error) if out.exists() else "nothing"
        return "old" if found == old else "new" if found == new else "mixed"

    cases = {
        "fresh": (lambda: None, lambda: new.save(out)),
        "replace": (lambda: old.save(out), lambda: new.save(out, overwrite=True)),
        "last shard": (lambda: (old.save(out), shard(0)), lambda: shard(1)),
        "merge": (lambda: (shard(0), shard(1)), lambda: merge(out)),
    }
    states = {name: [] for name in cases}
    for name, (prepare, work) in cases.items():
        out.parent.mkdir()
        prepare()
        start = out.parent.rename(root / name)
        for step in itertools.count(step=stride):
            shutil.copytree(start, out.parent)
            is_done = survives(work, step)
            states[name].append(state())
            shutil.rmtree(out.parent)
            if is_done:
                break
    survives(lambda: new.save(out), 6)
    left = os.listdir(out.parent)
    new.save(out)
    print(json.dumps({"states": states, "left": left, "after": os.listdir(out.parent)}))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(Path(sys.argv[1]), int(sys.argv[2]))
