"""Every public name has a docstring with its arguments and an example that runs, and a signature with real types."""

import doctest
import inspect
import pkgutil
import re

import matplotlib.pyplot as plt
import pytest

from braincfg.core.spelling import written_signature
from tests.helpers import absent_simulators
from tests.test_public_surface import RELEASED

# "Another name for `FixedProb`" needs neither an example nor the arguments again.
POINTER = re.compile(r"\A\S.*\b(name|form) (for|of) `[\w.]+`")


def public_objects():
    """The classes, functions, methods and properties in public_surface.txt, once each."""
    found = {}
    for name in RELEASED:
        home, _, member = name.rpartition(".")
        value = getattr(pkgutil.resolve_name(home), member, None)
        value = getattr(value, "__func__", value)
        is_our_class = inspect.isclass(value) and not value.__module__.startswith("jax")  # such as IDX_DTYPE
        if is_our_class or inspect.isfunction(value) or isinstance(value, property):
            found.setdefault(value, name)
    return [pytest.param(value, id=name) for value, name in found.items()]


def written_parameters(value):
    function = inspect.unwrap(value.__init__ if inspect.isclass(value) else value)
    parameters = written_signature(function).parameters.values() if inspect.isfunction(function) else ()
    return [each for each in parameters if each.name not in ("self", "cls") and not each.name.startswith("_")]


every_object = pytest.mark.parametrize("value", public_objects())


@every_object
def test_docstring_has_the_arguments_and_an_example(value):
    text = inspect.cleandoc(value.__doc__ or "")
    assert text
    is_error = inspect.isclass(value) and issubclass(value, Exception)
    if isinstance(value, property) or is_error or POINTER.match(text):
        return
    described = re.findall(r"^    \**(\w+)(?: \(.*?\))?:", text, re.MULTILINE)
    assert [each.name for each in written_parameters(value) if each.name not in described] == []
    assert ">>> " in text


@every_object
def test_signature_names_its_types(value):
    parameters = [
        each for each in written_parameters(value) if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    ]
    assert [each.name for each in parameters if re.fullmatch(r"Any( \| None)?", str(each.annotation))] == []


@pytest.mark.parametrize("value", [each for each in public_objects() if ">>> " in (each.values[0].__doc__ or "")])
@pytest.mark.filterwarnings("ignore:.*non-interactive")
def test_example_runs(value, tmp_path, monkeypatch):
    """Each example starts from an empty namespace in an empty folder, as it would if it were pasted."""
    if absent := absent_simulators(value.__doc__):
        pytest.skip(f"{absent[0]} is not installed")
    plt.switch_backend("Agg")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(value.__doc__, {}, "example", None, 0)
    report = []
    failed, _ = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, out=report.append)
    plt.close("all")
    assert not failed, "".join(report)
