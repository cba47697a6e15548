"""Tables of voids as pandas, R and programs for image analysis write them."""

import json
import math
import warnings
from dataclasses import astuple

import numpy as np
import pytest
from support import script

from petsccav import Bead, InputError, Problem, Void, read_boundary, read_voids

VOIDS = [(-0.3, 0.1, 0.05), (0.35, 0.0, 0.03)]
PARTICLES = """label,area,X,Y,diameter,eccentricity
1,0.007854,-0.3,0.1,0.1,0.12
2,0.002827,0.35,0.0,0.06,0.2
"""


@pytest.fixture
def read(tmp_path):
    def voids_and_warnings(text):
        (tmp_path / "v.csv").write_text(text, encoding="utf-8")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            voids = read_voids(tmp_path / "v.csv")
        return [astuple(void) for void in voids], " ".join(str(each.message) for each in caught)

    return voids_and_warnings


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (",x,y,radius\n0,-0.3,0.1,0.05\n1,0.35,0.0,0.03\n", ""),
        ("x,y,radius,\n-0.3,0.1,0.05,0\n0.35,0.0,0.03,1\n", ""),
        (",Unnamed: 0,x,y,radius\n0,0,-0.3,0.1,0.05\n1,1,0.35,0.0,0.03\n", ""),
        ('"","x","y","r","p"\n"1",-0.3,0.1,0.05,NA\n"2",0.35,0,0.03,NA\n', ""),
        ('"";"x";"y";"radius"\n"1";-0,3;0,1;0,05\n"2";0,35;0;0,03\n', ""),
        ('"x" "y" "radius"\n"4" -0.3 0.1 0.05\n"7" 0.35 0 0.03\n', ""),
        ("      x    y  radius\n0 -0.30  0.1    0.05\n1  0.35  0.0    0.03\n", "row numbers"),
        (" \tArea\tX\tY\n1\t0.00785398\t-0.3\t0.1\n2\t0.00282743\t0.35\t0\n", ""),
        (" ,Area,Mean,X,Y\n1,0.00785398,255,-0.3,0.1\n2,0.00282743,255,0.35,0\n", "over: Mean"),
        ("x (mm),y (mm),area (um^2)\n-0.3,0.1,7853.98\n0.35,0,2827.43\n", ""),
        ("Centroid X,Centroid Y,EquivDiameter,kind\n-0.3,0.1,0.1,void\n0.35,0,0.06,\n", ""),
        ("x,y,r,Perimeter,measure\n-0.3,0.1,0.05,1,1\n0.35,0,0.03,1,1\n", "Perimeter, measure"),
        ("x,y,r,label\n-0.3,0.1,0.05,rigid\n0.35,0,0.03,\n", "taken for a void"),
        (PARTICLES, "passed over: label, area, eccentricity"),
    ],
)
def test_these_are_the_same_two_voids(read, text, warning):
    voids, warned = read(text)
    assert np.array([void[:3] for void in voids]) == pytest.approx(np.array(VOIDS), rel=1e-5)
    assert all(void[3] is None for void in voids)
    assert warning in warned if warning else not warned


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *(
            (f"x,y,radius,{name}\n0,0,0.1,2\n", "did you mean pressure")
            for name in ("presure", "Pressrue (kPa)", "gas pressure", "press", "P0", "load (kPa)")
        ),
        ("x,y,radius,kind,p\n0,0,0.1,void,1\n0.5,0,0.1,Rigid,1\n", "line 3.*cannot act in a bead"),
        ("x,y,radius,Kind\n0,0,0.1,glass\n", "must be void or rigid"),
        ("x,y,radius,type\n0,0,0.1,rigid\n", "write rigid in a column kind"),
        ("x,y,radius,rigid\n0,0,0.1,TRUE\n", "write rigid in a column kind"),
        ("x,y,radus\n0,0,0.1\n", "lacks the column radius.*misspelt as radus"),
        ("x,y,radius (mm^2)\n0,0,0.1\n", "a unit of area; it needs a unit of length"),
        ("x,y,area (mm)\n0,0,0.1\n", "a unit of length; it needs a unit of area"),
        ("x,y,radius,p (mm)\n0,0,0.1,1\n", "it needs a unit of pressure"),
        ("x (mm),y (mm),area (px)\n0,0,10\n", "all lengths in one unit"),
        ("x,y,area\n0,0,-1\n", "line 2: area = '-1' must be positive"),
        ("x,y,radius\n1,0,0.1,2\n2,0,0.1,3\n", "more values than named columns"),
        ("x\ty\tradius\tp\n0\t0\t0.1\t#N/A\n", "line 2: pressure = '#N/A'"),
        ("x,y,radius\n0,0,nan\n", "line 2"),
    ],
)
def test_what_would_change_the_answer_is_never_passed_over(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_boundary_file_checks_its_units_too(tmp_path):
    (tmp_path / "b.csv").write_text("theta,u1 (kPa),u2 (kPa)\n0,2,0\n")
    with pytest.raises(InputError, match="u1 in kPa, a unit of pressure"):
        read_boundary(tmp_path / "b.csv")


def test_the_command_solves_a_table_of_particles(tmp_path):
    (tmp_path / "v.csv").write_text(PARTICLES)
    words = "-cav_voids v.csv -cav_material neo-hookean -cav_stretch 1 -cav_rtol 1e-2"
    done = script("solve", *words.split(), "-cav_output", "v.json", cwd=tmp_path)
    assert done.returncode == 0 and done.stderr.count("eccentricity") == 1
    areas = [void["cavity_area"] for void in json.loads((tmp_path / "v.json").read_text())["voids"]]
    assert areas == pytest.approx([math.pi * radius**2 for _, _, radius in VOIDS], rel=1e-2)


def test_a_row_whose_kind_is_rigid_is_a_bead(tmp_path):
    rows = ["x;y;Diameter;Kind;label", "0;0;0,2;Rigid;bead", "0,5;0;0,2;;", "0;0,5;0,4;void;"]
    (tmp_path / "v.csv").write_text("\n".join(rows))
    problem = Problem(voids=read_voids(tmp_path / "v.csv"))
    assert problem.beads == (Bead(0, 0, 0.1),)
    assert problem.voids == (Void(0.5, 0, 0.1), Void(0, 0.5, 0.2))
