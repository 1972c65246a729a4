"""The public names and signatures are those in public_surface.txt."""

import importlib
import inspect
import pkgutil

from braincfg.circuit.revalued import Revalued
from braincfg.core.spec import Spec
from tests.helpers import ROOT

PACKAGES = ["braincfg"] + [
    f"braincfg.{name}" for name in ("conn", "init", "csa", "io", "viz", "compat.brainpy", "circuit.layouts")
]
LINES = (ROOT / "tests/public_surface.txt").read_text("utf-8").splitlines()
RELEASED = {line.partition("(")[0]: line for line in LINES if line and not line.startswith("#")}


class Optional:
    """Stands for any default, whose own text may differ between releases of Python and of other packages."""

    def __repr__(self):
        return "..."


def described(name):
    """The line that stands for a dotted name today."""
    home, _, member = name.rpartition(".")
    try:
        owner = pkgutil.resolve_name(home)
        if any(member in inspect.get_annotations(each) for each in getattr(owner, "__mro__", ())):
            return name  # an attribute that instances have
        value = getattr(owner, member)
    except (ImportError, AttributeError):
        return "nothing"
    function = value.__init__ if inspect.isclass(value) else value
    if not inspect.isfunction(function) and not inspect.ismethod(function):
        return name
    parameters = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else Optional())
        for each in inspect.signature(function).parameters.values()
        if each.name != "self" and not each.name.startswith("_")
    ]
    return f"{name}{inspect.Signature(parameters)}"


def test_released_names_keep_working():
    changed = [f"was {line}\nnow {now}" for name, line in RELEASED.items() if (now := described(name)) != line]
    assert not changed, (
        "Released names must keep working: do not remove, rename or reorder a name or a parameter. For a new "
        "optional parameter, update its line in tests/public_surface.txt.\n" + "\n".join(changed)
    )


def test_every_exported_name_is_listed():
    exported = [f"{package}.{name}" for package in PACKAGES for name in importlib.import_module(package).__all__]
    assert len(set(exported)) == len(exported)
    unlisted = [described(name) for name in exported if name not in RELEASED]
    assert not unlisted, "An exported name is a promise. Add to tests/public_surface.txt:\n" + "\n".join(unlisted)
    hidden = [name for name in RELEASED if name.rpartition(".")[0] in PACKAGES and name not in exported]
    assert hidden == ["braincfg.__version__", "braincfg.compat.brainpy.conn", "braincfg.compat.brainpy.connect"]


def test_configs_name_each_class_by_its_public_package():
    """Saved networks hold these names as ``_target_``, so moving a class to another module must not change them."""
    for package in ("braincfg.conn", "braincfg.init", "braincfg.csa", "braincfg.circuit.layouts"):
        module = importlib.import_module(package)
        classes = {name: each for name in module.__all__ if inspect.isclass(each := getattr(module, name))}
        targets = {name: each.target() for name, each in classes.items() if issubclass(each, Spec)}
        assert targets
        assert targets == {name: f"{package}.{name}" for name in targets}
    assert Revalued.target() == "braincfg.circuit.revalued.Revalued"
