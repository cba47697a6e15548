"""Poisson's ratio and the bulk modulus in place of lame, and the moduli that are reported."""

import json

import numpy as np
import pytest
from support import read_rows, script

from petsccav import (
    ArrudaBoyce,
    BlatzKo,
    Fung,
    Gent,
    InputError,
    MooneyRivlin,
    NeoHookean,
    Ogden,
    Problem,
    Stretch,
    Varga,
    Yeoh,
    load,
    solve,
    sweep,
)

RUBBERS = [
    (NeoHookean, (2.0,)),
    (Varga, (2.0,)),
    (MooneyRivlin, (0.7, 0.3)),
    (Gent, (10.0, 2.0)),
    (Fung, (0.3, 2.0)),
    (Ogden, ((1.5, 0.5), (2.5, -2.0))),
    (Yeoh, (1.0, -0.1, 0.05)),
    (ArrudaBoyce, (3.0, 2.0)),
]


def measured(material):
    """The shear and bulk moduli, from the stresses of a nearly solid ball at a small strain."""
    strain = 1e-6
    pulled = solve(Problem(1e-3, 1.0, Stretch(1 + strain, 1), material, dim=3))
    along, across = pulled.stress1 / strain, pulled.stress2 / strain
    return (along - across) / 2, (along + 2 * across) / 3


@pytest.mark.parametrize(("kind", "constants"), RUBBERS)
def test_the_material_has_the_moduli_that_were_asked_for(kind, constants):
    shear, bulk = measured(material := kind(*constants, poisson=0.45))
    assert (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear) == pytest.approx(0.45, abs=1e-5)
    assert kind(*constants, bulk=bulk).lame == pytest.approx(material.lame, rel=1e-4)
    for dim in (2, 3):
        moduli = Problem(material=material, dim=dim).response.moduli
        assert moduli == pytest.approx((shear, bulk), rel=1e-4)


def test_blatz_and_kos_foam_has_poissons_ratio_of_a_quarter():
    assert Problem(material=BlatzKo(3)).response.moduli.poisson == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("constants", "message"),
    [
        ({"poisson": 0.5}, "poisson must be below 0.5"),
        ({"poisson": 0}, "poisson must be above 0 for this material"),
        ({"bulk": 0.5}, "bulk must be above 0.666667"),
        ({"lame": 2, "bulk": 5}, "bulk takes the place of lame"),
    ],
)
def test_impossible_moduli_are_refused(constants, message):
    with pytest.raises(InputError, match=message):
        NeoHookean(**constants)


def test_a_sweep_keeps_poissons_ratio_or_varies_it(tmp_path):
    ball = Problem(0.1, 1.0, Stretch(1.1), NeoHookean(poisson=0.4), dim=3)
    soft, stiff = sweep(ball, mu=[1, 1000])
    assert stiff["energy"] == pytest.approx(1000 * soft["energy"], rel=1e-7)
    words = "-cav_dim 3 -cav_eps 0.1 -cav_stretch 1.1 -cav_sweep_poisson 0.25,0.4 -cav_output a.csv"
    assert script("sweep", *words.split(), cwd=tmp_path).returncode == 0
    by_lame = sweep(ball, lame=[1, 4])
    for row, expected in zip(read_rows(tmp_path / "a.csv"), by_lame, strict=True):
        assert float(row["energy"]) == pytest.approx(expected["energy"], rel=1e-7)
    assert by_lame[1]["energy"] == pytest.approx(soft["energy"], rel=1e-7)


def test_a_default_lame_beside_a_large_modulus_gets_a_warning(tmp_path):
    words = ["-cav_dim", "3", "-cav_eps", "0.02", "-cav_stretch", "1.05", "-cav_mu", "1e4"]
    warned = script("solve", *words)
    assert warned.returncode == 0 and "lame is its default of 1" in warned.stderr
    assert "bulk modulus 6667.67, Poisson's ratio 4.9995e-05" in warned.stdout
    outputs = ["-cav_output", "a.json", "-cav_save", "a.npz"]
    stated = script("solve", *words, "-cav_poisson", "0.49", *outputs, cwd=tmp_path)
    assert not stated.stderr and "bulk modulus 496667, Poisson's ratio 0.49" in stated.stdout
    assert json.loads((tmp_path / "a.json").read_text())["inputs"]["material"]["poisson"] == 0.49
    assert load(tmp_path / "a.npz").problem.material.lame == pytest.approx(49e4)
    assert not solve(Problem(0.1, 1.0, Stretch(1.05), NeoHookean(1e4, lame=1))).warnings


def test_ogdens_own_constants_convert_as_the_manual_says():
    def classical(l1, l2, l3):
        return 0.6 / 3 * (l1**3 + l2**3 + l3**3 - 3) + -0.1 / -2 * (l1**-2 + l2**-2 + l3**-2 - 3)

    ours = Ogden(np.multiply([0.6, -0.1], [3, -2]) / 2, [3, -2])
    energies = [
        solve(Problem(0.1, 1.0, Stretch(1.1), each, dim=3, incompressible=True)).energy
        for each in (classical, ours)
    ]
    assert energies[0] == pytest.approx(energies[1], rel=1e-8)
