"""The load at which a point void opens: curves, the surface, and resuming."""

import json

import numpy as np
import pytest
from figure_checks import faults, title_of
from support import REFERENCE_2, REFERENCE_3, ROOT, kill_after, read_rows, script, words_of

import petsccav
from petsccav import InputError, NeoHookean, Problem, onset, plot
from petsccav.studies import onset as study

RUBBER = Problem(dim=3, incompressible=True)


def test_the_onset_of_rubber(tmp_path):
    ratios = ",".join(str(case["ratio"]) for case in REFERENCE_2["onset"])
    words = f"-cav_dim 3 -cav_incompressible -cav_sweep_ratio {ratios}"
    words += " -cav_output a.csv -cav_plot a.png"
    assert script("onset", *words.split(), ranks=2, cwd=tmp_path).returncode == 0
    for row, case in zip(read_rows(tmp_path / "a.csv"), REFERENCE_2["onset"], strict=True):
        assert float(row["mean_stress"]) == pytest.approx(case["results"]["mean_stress"], rel=2e-6)
        assert float(row["stretch1"]) * float(row["stretch2"]) ** 2 == pytest.approx(1, rel=1e-6)
    assert script("plot", "a.csv", "-cav_plot", "b.png", cwd=tmp_path).returncode == 0


@pytest.mark.parametrize("dim", [2, 3])
def test_the_round_onset_is_the_critical_stretch(dim):
    (row,) = onset(Problem(dim=dim))
    missed = abs(row["stretch1"] / petsccav.critical_stretch(dim=dim) - 1)
    assert row["converged"] and missed < row["error_estimate"] <= 1e-6


def test_a_material_that_never_cavitates_has_no_onset():
    (row,) = onset(Problem(material=NeoHookean()))
    assert not row["converged"] and "never opens" in row["reason"]
    assert json.dumps(row, allow_nan=False)


@pytest.fixture(scope="module")
def point():
    (case,) = REFERENCE_3["onset"]
    (row,) = onset(RUBBER, case["ratio"], ratio3=case["ratio3"])
    return row, case["results"]


def test_a_point_of_the_surface(point):
    row, expected = point
    assert row["converged"] and row["stable"]
    assert {name: row[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    l1, l2, l3 = (row[f"stretch{axis}"] for axis in (1, 2, 3))
    assert (l1 / l2, l1 / l3, l1 * l2 * l3) == pytest.approx((1.25, 1.5, 1), rel=1e-6)


def test_the_estimate_is_on_the_published_surface(point):
    """Which is 8 s1 s2 s3 - 12 (s1 s2 + s2 s3 + s3 s1) + 18 (s1 + s2 + s3) = 35, for mu = 1."""
    row = point[0]
    s = (
        np.array([row[f"stress{axis}"] for axis in (1, 2, 3)])
        + row["estimate"]
        - row["mean_stress"]
    )
    assert 8 * s.prod() - 12 * s @ np.roll(s, 1) + 18 * s.sum() == pytest.approx(35)
    assert row["estimate_error"] == pytest.approx(row["estimate"] / row["mean_stress"] - 1)


def test_only_neo_hookean_rubber_has_an_estimate_and_it_is_exact_for_a_round_load():
    inflated = Problem(material=NeoHookean(2.0), dim=3, incompressible=True, pressure=1.0)
    (rubber,), (foam,) = onset(inflated), onset(Problem(dim=3))
    assert rubber["estimate"] == pytest.approx(4) and abs(rubber["estimate_error"]) < 1e-6
    assert foam["estimate"] is None and foam["estimate_error"] is None


def test_even_one_point_is_drawn_as_a_surface(point):
    figure = plot([point[0]])
    assert figure.axes[0].name == "3d" and "off by up to -0.35%" in title_of(figure)
    figure.axes[0].remove()  # whose labels have no extent until they are projected
    assert not faults(figure)


def test_a_killed_surface_resumes_on_another_rank_count(tmp_path):
    words = words_of("-cav_dim 3 -cav_incompressible -cav_rtol 1e-3 -cav_output a.csv")
    words += words_of("-cav_sweep_ratio 1,1.1 -cav_sweep_ratio3 1:1.15:4")
    output = tmp_path / "a.csv"
    kill_after(2, output, "onset", words)
    before = read_rows(output)
    done = script("onset", *words, "-cav_plot", "a.png", ranks=3, cwd=tmp_path)
    after = read_rows(output)
    assert done.returncode == 0 and "Lopez-Pamies" in done.stdout
    assert 2 <= len(before) < len(after) == 8 and all(row in after for row in before)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "a.png"]
    # With the ratios 1 and 1.1 in either order, two of the axes have changed places.
    assert float(after[2]["stress2"]) == pytest.approx(float(after[4]["stress3"]), rel=1e-3)
    assert script("plot", "a.csv", cwd=tmp_path).returncode == 0


def test_only_untouched_rows_of_the_same_problem_are_kept(tmp_path, monkeypatch):
    output, solved, solve = tmp_path / "a.csv", [], study.onset_at
    monkeypatch.setattr(study, "onset_at", lambda *a: solved.append(a[1][0]) or solve(*a))

    def redone(problem, ratios):
        solved.clear()
        onset(problem, ratios, 1e-3, output=output)
        return solved

    assert redone(RUBBER, [1, 1.1]) == [1, 1.1]
    assert redone(RUBBER, [1, 1.05, 1.1]) == [1.05]
    output.write_text(output.read_text().replace(read_rows(output)[0]["mean_stress"], "2.5"))
    assert redone(RUBBER, [1, 1.05, 1.1]) == [1]
    assert redone(Problem(dim=3), [1]) == [1]


def test_a_curve_of_format_1_is_drawn_and_its_columns_keep_their_places(tmp_path):
    stored = ROOT / "tests/data/onset-1.csv"
    assert script("plot", stored, "-cav_plot", "a.png", cwd=tmp_path).returncode == 0
    onset(RUBBER, output=tmp_path / "a.csv")
    now, before = read_rows(tmp_path / "a.csv")[0], read_rows(stored)[0]
    assert list(now)[: len(before)] == list(before)
    assert float(now["mean_stress"]) == pytest.approx(float(before["mean_stress"]), rel=1e-6)


def test_a_second_ratio_needs_a_third_axis():
    with pytest.raises(InputError, match="ratio3 needs dim = 3"):
        onset(Problem(), 1.1, ratio3=1.2)
