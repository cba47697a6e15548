"""Several voids' discretisation where the stress is many thousands of shear moduli."""

from dataclasses import replace

import numpy as np
import pytest
from bodies import check_derivatives_and_factor, disturbed, rigged, under

from petsccav import Fung, NeoHookean, Problem, Stretch, Void, solve
from petsccav.discretisations.polar.resolution import Resolution
from petsccav.discretisations.voids.layout import BodyResolution

# The rings have waves far shorter than these elements can follow.
UNEVEN = BodyResolution((5, 6), (Resolution(48, (4,), 96),) * 2)
RUBBER = Problem(
    boundary=Stretch(1.002, 1.0),
    material=NeoHookean(),
    incompressible=True,
    voids=[Void(0.35, 0, 0.08), Void(-0.3, 0.1, 0.1)],
)


def pressed(state, pressure):
    """With that much more pressure in the voids and in the solid."""
    values = state.values.copy()
    state.layout.multipliers(values)[:, 0] -= pressure
    return under(replace(state, values=values), pressure=state.pressure + pressure)


def test_a_pressure_on_all_of_a_confined_incompressible_body_changes_nothing():
    with rigged(RUBBER, resolution=UNEVEN) as rig:
        plain = rig.solved(rig.start)
        for pressure in (100, 2e4, -2e4):
            found = rig.solved(pressed(plain, pressure))
            assert found.definite and np.allclose(found.volumes, plain.volumes, 1e-7, 0)


def test_the_slivers_have_their_derivatives():
    with rigged(RUBBER, resolution=UNEVEN) as rig:
        energy = rig.energy(pressed(rig.solved(rig.start), 100))
        check_derivatives_and_factor(energy, disturbed(energy, 1e-7))


@pytest.mark.parametrize(("stretch", "rtol"), [(1.03, 1e-6), (1.04, 1e-3)])
def test_a_void_in_a_material_that_stiffens_is_the_single_ring(stretch, rtol):
    """The stresses are 5,000 and 250,000 shear moduli."""
    ring = Problem(0.05, 1.0, Stretch(stretch), Fung(b=0.5), incompressible=True)
    expected, found = solve(ring), solve(replace(ring, voids=[Void(0, 0, 0.05)]), rtol)
    assert found.converged and found.stable and not found.warnings
    assert found.energy == pytest.approx(expected.energy, rel=rtol)
    assert found.stress1 == pytest.approx(expected.stress1, rel=rtol)
    # So stiff a cavity must not find the factor's solid soft, or Newton's steps would fall short.
    with rigged(found.problem, resolution=found._state.resolution) as rig:
        energy = rig.energy(found._state)
        pressure = np.zeros(len(found._state.values))
        found._state.layout.multipliers(pressure)[:, 0] = 1
        direction = pressure[energy.places]
        hessian = energy.hessian(energy.unknowns())
        assert np.abs(hessian.factorise().solve(hessian.apply(direction)) - direction).max() < 0.2
