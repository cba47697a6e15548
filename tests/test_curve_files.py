"""What is read from a measured curve: its columns, its units, and which of its rows."""

import math

import numpy as np
import pytest

from petsccav import InputError
from petsccav.studies.fitting.data import points_to_fit
from petsccav.studies.fitting.unloading import on_first_loading

BALL = 4 * math.pi / 3


@pytest.fixture
def read(tmp_path):
    def read_text(text, dim=3, volume_values=None, fit_range=None):
        (tmp_path / "c.csv").write_text(text, encoding="utf-8")
        return points_to_fit(tmp_path / "c.csv", dim, volume_values, fit_range)

    return read_text


@pytest.mark.parametrize(
    ("heading", "value", "length"),
    [
        ("radius (mm)", 2, "mm"),
        ("a [\u00b5m]", 2, "um"),
        ("R/px", 2, "px"),
        ("radius (a.u.)", 2, "a.u."),
        ("Diameter (microns)", 4, "um"),
        ("D (cm)", 4, "cm"),
        ("A (mm^2)", 4 * math.pi, "mm"),
        ("area_\u03bcm\u00b2", 4 * math.pi, "um"),
        ("Area (pixels)", 4 * math.pi, "px"),
        ("V (m^3)", 8 * BALL, "m"),
        ("volume (cc)", 8 * BALL, "cm"),
        ("Vol. (uL)", 8 * BALL, "mm"),
        ("VOLUME (ML)", 8e-3 * BALL, "mm"),
        ("volume_L", 8e-6 * BALL, "mm"),
        ("volume in nanolitres", 8e3 * BALL, "mm"),
        ("Volume (pL)", 8e6 * BALL, "mm"),
    ],
)
def test_every_size_gives_the_radius_in_its_unit_of_length(read, heading, value, length):
    curve = read(f"{heading},P (cm H2O)\n{value!r},5\n")
    assert curve.radii(eps=1) == pytest.approx([2]) and not curve.warnings
    assert (curve.units["length"], curve.units["pressure"]) == (length, "cm H2O")


def test_in_the_plane_a_volume_is_an_area(read):
    for heading in ("volume (mm^2)", "area (mm2)", "A (sq mm)"):
        curve = read(f"{heading},p\n{3 * math.pi!r},5\n", dim=2, volume_values="injected")
        assert curve.radii(eps=1) == pytest.approx([2]) and curve.units["length"] == "mm"
    with pytest.raises(InputError, match="Give -cav_dim 3"):
        read("volume (uL),p\n1,5\n", dim=2)


@pytest.mark.parametrize(
    "text",
    [
        "V (V),Diameter (mm),P (kPa)\n9,4,5\n",
        "t,V,A,P\ns,V,mm^2,kPa\n0,9,12.566370614,5\n",
        "r (mm),A (mm^2),pressure (kPa)\n2,,5\n",
        "Time,radius (mm),Time,Area (px),Area (mm2),p (kPa)\n0,2,0,1,1,5\n",
        "Diameter,0.5\nSpeed,3\nn,t,T,x,y,z,radius (mm),p (kPa)\n0,0,0,0,0,0,2,5\n",
        "Injected volume against time\nt,x,y,radius (mm),p (kPa)\n0,0,0,2,5\n",
        "radius (mm),p (kPa)\n-,-\n2,5\n",
        "```csv\nradius \uff08mm\uff09,p (kPa)\n\uff12,5\n```\n",
        'V (nL),p (kPa)\n"33,510.32",5\n',
        "V (nL);p (kPa)\n33.510,32;5,0\n",
        "V (nL);p (kPa)\n33\u00a0510,32;5,0\n",
        "t\tInjected volume (uL)\tp (kPa)\tclock\n0\t29.32153\t5\t9 am\n",
        '"radius (mm)" "p (kPa)"\n"1" 2 5\n',
    ],
)
def test_other_columns_and_settings_do_not_mislead(read, text):
    curve = read(text)
    assert curve.radii(eps=1) == pytest.approx([2]) and curve.pressure == [5]
    assert curve.units["length"] == "mm" and not curve.warnings


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("V (V),P (kPa)", "'V \\(V\\)' in V, a unit of voltage; it needs a unit of volume"),
        ("radius (mm^2),p", "a unit of area; it needs a unit of length"),
        ("volume (mm^2),p", "a unit of area; it needs a unit of volume"),
        ("volume (uL/min),p", "a unit of rate"),
        ("radius,pressure (mV)", "a unit of voltage; it needs a unit of pressure"),
        ("time,pressure", "lacks the column radius, diameter, area or volume"),
        ("radius,Radius,pressure", "appears twice"),
        ("r,a,pressure", "has both r and a"),
    ],
)
def test_a_column_that_cannot_be_meant_is_refused(read, header, cause):
    with pytest.raises(InputError, match=cause):
        read(f"{header}\n{','.join('1' for _ in header.split(','))}\n")


def test_a_header_that_its_rows_contradict(read):
    with pytest.raises(InputError, match="line 2: radius is in um here, but in mm"):
        read("radius (mm),p\num,kPa\n1,2\n")
    with pytest.warns(UserWarning, match="more headings than columns"):
        read("Cavity radius pressure T\n1 2 3\n")


def test_a_doubtful_column_gets_a_warning(read):
    assert "taken for the radius" in read("A,p\n1,2\n").warnings[0]
    assert "eps and gamma are in (steps)^(1/3)" in read("V (steps),p\n1,2\n").warnings[0]


@pytest.mark.parametrize(
    "heading",
    ["Injected volume (nL)", "Vol. dispensed [nL]", "infused_nL", "Volume (nL injected)"],
)
def test_a_header_may_say_that_volumes_were_injected(read, heading):
    text = f"Infusion rate (nL/s),{heading},p\n1,0,0\n1,{7e3 * BALL!r},5\n"
    assert read(text).radii(eps=1) == pytest.approx([1, 2])
    overruled = read(text, volume_values="total", fit_range=(1, 1e5))
    assert overruled.radii(eps=1) == pytest.approx([7 ** (1 / 3)])
    assert "taken for the total" in overruled.warnings[0]


def test_the_option_for_injected_volumes(read):
    text = f"radius,volume,p\n9,{7 * BALL!r},5\n"
    assert read(text, volume_values="injected").radii(eps=1) == pytest.approx([2])
    with pytest.raises(InputError, match="injected needs volumes"):
        read("radius,p\n1,2\n", volume_values="injected")
    with pytest.raises(InputError, match="must be total or injected"):
        read(text, volume_values="added")
    with pytest.raises(InputError, match="give -cav_volume_values injected"):
        read("volume,p\n0,0\n1,2\n")


@pytest.mark.parametrize("delimiter", [",", ", ", "\t", " "])
def test_rows_without_a_reading_are_skipped_and_counted(read, delimiter):
    rows = ["radius volume p", "1 #N/A 5", "2 0 NaN", "#N/A 0 6", "3 0 #DIV/0!", "4 0 ", "5 0 7"]
    curve = read("\n".join(rows).replace(" ", delimiter))
    assert curve.size.tolist() == [1, 5] and curve.pressure.tolist() == [5, 7]
    assert "skipped 4 rows with a missing value, at lines 3, 4, 5, 6" in curve.warnings[0]


def test_a_mistyped_number_is_not_skipped(read):
    with pytest.raises(InputError, match="line 3: pressure = '5o'"):
        read("radius,pressure\n1,4\n2,5o\n")


def test_columns_from_python_may_have_diameters_and_gaps():
    curve = points_to_fit({"diameter": [2, 4, 6], "pressure": [1, math.nan, 3]}, 3, None, None)
    assert curve.radii(eps=1) == pytest.approx([1, 3]) and "skipped 1" in curve.warnings[0]


def test_the_range_is_in_the_numbers_of_the_file(read):
    for heading in ("Volume (nL)", "diameter", "injected volume"):
        curve = read(f"{heading},p\n100,1\n200,2\n300,3\n", fit_range=(150, 300))
        assert curve.size.tolist() == [200, 300]


def loading(size, noise=0.0):
    random = np.random.default_rng(0)
    return on_first_loading(random.normal(size, noise), random.normal(size, 1))


def test_only_the_first_loading_is_kept():
    up = np.linspace(1, 2, 6)
    assert loading(np.r_[up, up[-2::-1]]).tolist() == [True] * 6 + [False] * 5
    cycles = np.interp(np.arange(601), [0, 100, 200, 400, 600], [1, 2, 1, 3, 1])
    kept = loading(cycles, noise=0.005)
    assert kept[:98].all() and kept[320:398].all()
    assert not kept[105:300].any() and not kept[405:].any()


def test_other_orders_are_not_taken_for_unloading():
    up = np.linspace(1, 2, 200)
    glitch = np.where(np.arange(200) == 50, 3, up)
    shuffled = np.random.default_rng(1).permutation(up)
    for size in (up[::-1], np.r_[up, up], np.r_[up, up][::-1], glitch, shuffled):
        assert loading(size, noise=0.002).all()
    assert loading(up, noise=0.05).all()
    there_and_back = np.r_[up, up[::-1]]
    assert on_first_loading(there_and_back, pressure=np.arange(400.0)).all()
