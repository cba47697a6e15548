"""help() is enough: each public name explains its arguments, and its example runs."""

import doctest
import inspect
import pickle
import re
from dataclasses import replace

import pytest
from support import ROOT, script

import petsccav

METHODS = {
    f"Solution.{name}": method
    for name, method in vars(petsccav.Solution).items()
    if inspect.isfunction(method) and not name.startswith("_")
}
PUBLIC = {
    **{name: getattr(petsccav, name) for name in petsccav.__all__},
    **METHODS,
    "BoundaryCurve.from_points": petsccav.BoundaryCurve.from_points,
}


@pytest.mark.parametrize("name", sorted(set(PUBLIC) - {"InputError"}))
def test_every_argument_is_explained(name):
    arguments = inspect.signature(PUBLIC[name]).parameters
    entries = re.findall(r"^    \**(\w[\w, ]*): \S", inspect.getdoc(PUBLIC[name]), re.MULTILINE)
    explained = {each for entry in entries for each in entry.split(", ")}
    assert explained == {each for each in arguments if each != "self" and each[0] != "_"}


@pytest.mark.parametrize("name", ["petsccav", *PUBLIC])
def test_every_example_runs(name, oval, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    known = {"petsccav": petsccav} | ({"solution": oval} if name in METHODS else {})
    text = PUBLIC.get(name, petsccav).__doc__
    example = doctest.DocTestParser().get_doctest(text, known, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted and not outcome.failed


def test_a_solution_shows_the_summary_that_the_command_prints(oval):
    def steady(text):
        return re.findall(r"^(?:problem|material|converged|energy|stable) .*", text, re.MULTILINE)

    assert steady(repr(oval)) == steady(script("solve").stdout)
    assert len(steady(repr(oval))) == 5
    assert repr(pickle.loads(pickle.dumps(oval))) == repr(oval)


def test_a_solution_shows_its_failure_and_its_warnings():
    burst = petsccav.Problem(eps=0.1, dim=3, incompressible=True, outer="free", pressure=3)
    assert re.search(r"converged +NO.*reason .*beyond the peak", repr(petsccav.solve(burst)), re.S)
    squeezed = petsccav.Problem(eps=0.5, boundary=petsccav.Stretch(0.7))
    assert re.search(r"warning +the equilibrium is unstable", repr(petsccav.solve(squeezed)))


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/data/*.npz")), ids=lambda path: path.name)
def test_a_solution_of_any_release_has_a_short_summary(path):
    solution = petsccav.load(path)
    assert f"{solution.energy:#.9g}" in repr(solution)
    assert "array" not in repr(solution) and "None" not in repr(solution)


def test_a_summary_lists_a_dozen_voids_at_most_and_bears_missing_numbers(oval):
    lost = {"cavity_area": None, "centroid": [None, None], "semi_major": None, "semi_minor": None}
    shown = repr(replace(oval, voids=[lost] * 100))
    assert "88 more" in shown and len(shown.splitlines()) < 30
