"""Bodies with an axis from the command line: in files, sweeps, fits and pictures."""

import json
import re
from dataclasses import replace

import meshio
import numpy as np
import pytest
from figure_checks import faults, title_of
from support import ROOT, read_rows, script, words_of

from petsccav import (
    Bead,
    InputError,
    NeoHookean,
    Problem,
    Stretch,
    Void,
    fit,
    load,
    plot,
    read_voids,
    solve,
    sweep,
)
from petsccav.cli.findings import openings

TABLE = "x,radius,kind\n0.3,0.002,void\n-0.15,0.2,rigid\n-0.5,0.1,\n"
WORDS = words_of("-cav_dim 3 -cav_voids v.csv -cav_cylinder 0.6,1.6 -cav_faces held,sliding,free")
WORDS += words_of("-cav_stretch 1.1,1 -cav_lame 5 -cav_rtol 1e-4")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cylinder")
    (folder / "v.csv").write_text(TABLE)
    outputs = words_of("-cav_output a.json -cav_save a.npz -cav_vtk a.vtu")
    done = script("solve", *WORDS, *outputs, ranks=4, cwd=folder)
    assert done.returncode == 0 and "on the high face" in done.stdout
    assert "symmetric about the axis" in done.stdout
    return folder


def test_what_four_ranks_saved_is_what_one_finds_and_serves_as_its_start(written):
    saved = load(written / "a.npz")
    assert saved.to_dict() == json.loads((written / "a.json").read_text())
    cold, warm = (solve(saved.problem, 1e-4, start=start) for start in (None, saved))
    for solution in (cold, warm):
        assert solution.force == pytest.approx(saved.force, rel=1e-4)
        for mine, theirs in zip(solution.voids, saved.voids, strict=True):
            assert mine["cavity_volume"] == pytest.approx(theirs["cavity_volume"], rel=1e-4)
    assert not warm.warnings and warm.iterations["hessians"] < cold.iterations["hessians"]


def test_the_faces_do_as_they_are_told(written):
    solution = load(written / "a.npz")
    assert solution.deformation([-0.8, 0.3, -0.4]) == pytest.approx([-0.88, 0.3, -0.4])
    x1, *across = solution.deformation([0.8, 0.3, -0.4])
    assert x1 == pytest.approx(0.88) and np.hypot(*across) < 0.49
    high, side = solution.outer_traction([0.1, np.pi / 2])
    assert high[0] > 0.1 and np.abs([*high[1:], *side]).max() < 2e-3
    assert solution.cavity_outline(8).shape == (8, 3)
    with pytest.raises(InputError, match="is in bead 1"):
        solution.det([-0.15, 0, 0.1])


def test_the_vtk_file_holds_the_revolved_material(written):
    mesh = meshio.read(written / "a.vtu")
    corners = mesh.point_data["reference_position"][mesh.cells_dict["hexahedron"]]
    # By Pappus's rule, from the face of each cell that lies in a plane through the axis.
    z = corners[:, :4, 0] + 1j * np.hypot(corners[:, :4, 1], corners[:, :4, 2])
    areas = ((z[:, 2] - z[:, 0]).conj() * (z[:, 3] - z[:, 1])).imag / 2
    volume = areas @ z.imag.mean(axis=1) * 2 * np.pi / 32
    assert volume == pytest.approx(np.pi * (0.6**2 * 1.6 - 4 / 3 * (0.2**3 + 0.1**3)), rel=1e-2)
    some = slice(None, None, 997)
    solution, points = load(written / "a.npz"), mesh.point_data["reference_position"][some]
    assert mesh.points[some] == pytest.approx(solution.deformation(points))


def test_the_picture_is_of_the_whole_section(written):
    figure = plot(load(written / "a.npz"))
    assert not faults(figure) and "cylinder (section through the axis)" in title_of(figure)
    low, high = figure.axes[1].get_ylim()
    assert low == pytest.approx(-high) and high > 0.6


def test_the_poker_chip_opens_where_gent_and_lindley_expect(tmp_path):
    """The tension at its centre is then 5/2 of the shear modulus, which is 1."""
    words = words_of("-cav_sweep_stretch 1.026:1.038:7 -cav_rtol 1e-3 -cav_output rows.csv")
    example = ["-options_file", ROOT / "examples/poker-chip.opts"]
    done = script("sweep", *example, *words, ranks=2, cwd=tmp_path)
    stresses = re.search(r"mean stress along x1 is ([\d.]+) and ([\d.]+)", done.stdout).groups()
    assert np.array(stresses, float) == pytest.approx(2.5 * (1 / 2 + 1 / 5**2), rel=0.11)
    rows = read_rows(tmp_path / "rows.csv")
    assert rows[-1]["void1_cavity_volume"] == rows[-1]["cavity_volume"]
    chip = Problem(0.01, dim=3, incompressible=True, cylinder=(10, 2), faces="held,held,free")
    again = sweep(
        chip, stretch=np.linspace(1.026, 1.038, 7), rtol=1e-3, output=tmp_path / "rows.csv"
    )
    assert read_rows(tmp_path / "rows.csv") == rows
    figure = plot(again)
    assert not faults(figure)
    for axes, name in zip(figure.axes, ("cavity_volume", "force"), strict=False):
        assert list(axes.lines[0].get_ydata()) == [row[name] for row in again]


def test_a_fit_near_a_wall_finds_the_constants_that_a_free_ball_would_miss():
    dish = {"cylinder": (0.5, 0.6), "faces": ("held", "free", "free")}
    truth = Problem(material=NeoHookean(12.0), dim=3, incompressible=True, **dish)
    rows = sweep(
        replace(truth, voids=[Void(-0.2, 0, 0.05)], volume=1), volume=[1.5, 2, 3, 4], rtol=1e-3
    )
    data = {"pressure": [r["pressure"] for r in rows], "volume": [r["cavity_volume"] for r in rows]}
    guess = replace(truth, material=NeoHookean(), voids=[Void(-0.2, 0, 0.01)])
    found = fit(data, guess, rtol=1e-3)
    assert found.converged and found.constants == pytest.approx({"mu": 12, "eps": 0.05}, rel=3e-3)
    assert found.problem.voids[0].radius == found.constants["eps"]
    in_a_ball = fit(data, Problem(dim=3, incompressible=True, outer="free"))
    assert in_a_ball.constants["mu"] > 12.3


@pytest.mark.parametrize(
    ("keywords", "names", "cause"),
    [
        ({"voids": [(-0.3, 0, 0.1), (0.3, 0, 0.1)]}, "mu", "this body has 2"),
        ({"cylinder": (1, 1)}, "mu,gamma", "whose place the cylinder takes"),
    ],
)
def test_what_a_fit_cannot_mean_is_refused(keywords, names, cause):
    data = {"pressure": [1, 2, 3], "radius": [0.2, 0.3, 0.4]}
    with pytest.raises(InputError, match=cause):
        fit(data, Problem(dim=3, outer="free", **keywords), names)


def test_a_compressed_corner_names_the_tolerance_that_it_allows():
    block = Problem(0.05, dim=3, incompressible=True, cylinder=(1, 1), faces="held,held,free")
    block = replace(block, boundary=Stretch(0.95, 1))
    strict = solve(block, 1e-7)
    assert not strict.converged and "corner" in strict.reason
    loose = solve(block, float(strict.reason.split("-cav_rtol")[1]))
    assert loose.converged and loose.stable and loose.force == pytest.approx(strict.force)


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("x,radius,kind\n0.5,0.1,rigid\n", [Bead(0.5, 0, 0.1)]),
        ("x,y,z,diameter\n0.5,0,0,0.2\n", [Void(0.5, 0, 0.1)]),
        ("x (mm),radius (um)\n0.5,100\n", [Void(0.5, 0, 0.1)]),
        ("x,y,radius\n0.5,0,0.1\n-0.2,0.3,0.1\n", "line 3: row 2 is off the axis, at y = 0.3"),
        ("x,y,Z (mm),radius\n0.5,0,0.01,0.1\n", "line 2: row 1 is off the axis"),
        ("y,radius\n0,0.1\n", "lacks the column x"),
    ],
)
def test_a_table_in_3d(tmp_path, text, outcome):
    (tmp_path / "v.csv").write_text(text)
    if isinstance(outcome, str):
        with pytest.raises(InputError, match=outcome):
            read_voids(tmp_path / "v.csv", dim=3)
    else:
        assert read_voids(tmp_path / "v.csv", dim=3) == outcome


def test_a_close_up_shows_the_beads_and_leaves_the_body_its_colours():
    inclusions = read_voids(ROOT / "examples/two-beads.csv", dim=3)
    body = {"dim": 3, "cylinder": (1, 3), "faces": "sliding,sliding,free", "incompressible": True}
    figure = plot(solve(Problem(boundary=Stretch(1.12, 1), voids=inclusions, **body), 1e-2))
    assert not faults(figure)
    (close_up,) = (axes for axes in figure.axes if axes.get_title() == "void 1")
    assert [patch.radius for patch in close_up.patches if hasattr(patch, "radius")] == [0.25] * 2
    colours = close_up.collections[0].norm
    assert colours.vmax > 20 and colours(1.0) - colours(0.0) > 0.2  # the far stress is about 0.4


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [
        (1.001, 1.099, "between the stretches 1.043 and 1.057"),
        (1.0465, 1.0535, "between the stretches 1.0495 and 1.0505"),  # it grows only fivefold
        (1.0, 1.02, "has not opened by the stretch 1.02"),
        (1.06, 1.1, "fastest in the first step; sweep smaller"),
        (1.0, 1.05, "fastest in the last step; sweep larger"),
    ],
)
def test_a_sweep_says_where_the_void_opens_or_where_to_look(low, high, words):
    chip = {"converged": True, "body": "cylinder", "dim": 3, "eps": 0.01, "stretch2": 1.0}
    rows = []
    for stretch in np.linspace(low, high, 8):
        volume = 4.2e-6 * np.exp(6 + 5 * np.tanh((stretch - 1.05) / 0.02))
        sizes = dict.fromkeys(("cavity_volume", "void1_cavity_volume"), volume)
        rows.append(chip | sizes | {"stretch1": stretch, "stress1": 1.0, "force": 300.0})
    (finding,) = openings(rows)
    assert words in finding
