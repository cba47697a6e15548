"""Imports run one way, and only the discretisations know which scheme or symmetry is in use."""

import ast
import re

import pytest
from support import ROOT

PACKAGE = ROOT / "petsccav"
EVERYWHERE = {"arrays", "caches", "errors", "kernels", "lagrange", "parallel", "runtime", "version"}
ANY_BODY = {"model.unit_problem", "discretisations.protocol", "discretisations.roles"}
MAY_IMPORT = {
    "model": set(),
    "spectral": set(),
    "forms": set(),
    "mesh": {"model.bodies", "model.regions", "model.voids", "spectral"},
    "files": {"model"},
    "discretisations": {"model", "spectral", "forms", "mesh"},
    "solvers": ANY_BODY,
    "verification": {*ANY_BODY, "solvers"},
    "continuation": {*ANY_BODY, "model.opening", "solvers", "verification"},
    "results": {"model", "spectral", "discretisations", "files"},
    "driver": {
        *("model", "discretisations", "solvers", "verification", "continuation"),
        *("results", "files.atomic"),
    },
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
    assert not strays


@pytest.mark.parametrize("folder", ["solvers", "verification", "continuation"])
def test_the_way_to_an_equilibrium_never_asks_for_the_kind_of_body(folder):
    asks = re.compile(r'"(graded|wei-li|radial|mirror)"|\.symmetry|\.voids|dim ==')
    assert not [
        path.name for path in (PACKAGE / folder).glob("*.py") if asks.search(path.read_text())
    ]
