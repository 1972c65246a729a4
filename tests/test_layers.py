"""The shape of the package."""

import ast
import subprocess
import sys

from tests.helpers import ROOT

LAYERS = [["kernels"], ["core"], ["init"], ["conn"], ["csa", "compat"], ["store"], ["circuit"], ["viz", "io"], ["cli"]]
HEIGHT = {package: height for height, packages in enumerate(LAYERS) for package in packages}


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        yield from (name.split(".")[1] for name in names if name.startswith("braincfg."))


def test_imports_point_down_only():
    upward = [
        f"{path.relative_to(ROOT)} imports {other}"
        for package in HEIGHT
        for path in (ROOT / "braincfg" / package).rglob("*.py")
        for other in imported_packages(path)
        if other not in (package, "__version__") and HEIGHT.get(other, len(LAYERS)) >= HEIGHT[package]
    ]
    assert not upward
    assert {path.parent.name for path in (ROOT / "braincfg").glob("*/__init__.py")} == set(HEIGHT)


def test_importing_loads_no_optional_package():
    script = (
        "import sys, braincfg; light = 'jax' not in sys.modules; from braincfg import *; print(light, *sys.modules)"
    )
    process = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    light, *modules = process.stdout.split()
    assert light == "True"
    assert not {"brainstate", "brainevent", "brainpy", "braintools", "networkx", "h5py", "pyarrow"} & set(modules)
