"""Imports run one way, and only the discretisations know which scheme or symmetry is in use."""

import ast
import re

import pytest
from support import ROOT

PACKAGE = ROOT / "petsccav"
EVERYWHERE = {"arrays", "caches", "errors", "kernels", "parallel", "runtime", "version"}
MAY_IMPORT = {
    "model": set(),
    "spectral": set(),
    "files": {"model"},
    "discretisations": {"model", "spectral"},
    "solvers": {"discretisations.protocol"},
    "results": {"model", "spectral", "discretisations", "files"},
    "strategy": {"model", "files.atomic", "discretisations.protocol", "solvers", "results"},
    "pictures": {"files", "results", "model"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(folder):
    allowed = tuple(f"petsccav.{name}" for name in {folder, *EVERYWHERE, *MAY_IMPORT[folder]})
    strays = {
        (path.name, name)
        for path in (PACKAGE / folder).rglob("*.py")
        for name in imports(path)
        if name.startswith("petsccav") and not name.startswith(allowed)
    }
    assert {file for file, _ in strays} <= {"schemes.py", "paper_scheme.py", "voids_scheme.py"}, (
        strays
    )


def test_the_solvers_never_ask_for_the_scheme_or_the_symmetry():
    sources = [*(PACKAGE / "solvers").glob("*.py"), *(PACKAGE / "strategy").glob("*.py")]
    asks = re.compile(r'"(graded|wei-li|radial|mirror)"|\.symmetry')
    assert {path.name for path in sources if asks.search(path.read_text())} == {
        "driver.py",  # the default of `solve`
        "schemes.py",
        "settings.py",
        "voids_scheme.py",
    }
