"""Random problems, one function for each family."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from scipy.stats import special_ortho_group

import petsccav
from petsccav.arrays import Array
from petsccav.model.bodies import Perforated
from petsccav.model.boundary import Boundary
from petsccav.model.materials.stored_energy import StoredEnergy
from petsccav.model.regions import Period
from petsccav.studies.benchmark.packing import packed


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def stretched(rng: np.random.Generator) -> petsccav.Problem:
    """A fifth near the critical stretch, a fifth below it, a fifth small rings; 40% radial."""
    material = petsccav.PowerLaw(p=rng.uniform(1.1, 1.9))
    critical, kind = petsccav.critical_stretch(material), rng.integers(5)
    gamma = log_uniform(rng, 1e-3, 1) if kind == 2 else 1.0
    most = 2 / gamma if kind == 2 else 5
    radial = rng.random() < 0.4
    while True:
        if kind == 0:
            mean = min(critical, 4.5) * (1 + rng.choice([-1, 1]) * log_uniform(rng, 1e-4, 0.1))
        else:
            mean = rng.uniform(1, min(critical, 5) if kind == 1 else most)
        ratio = 1.0 if radial else log_uniform(rng, 0.5, 2)
        l1, l2 = mean * math.sqrt(ratio), mean / math.sqrt(ratio)
        if min(l1, l2) >= 1 and max(l1, l2) <= most:
            break
    eps = gamma * log_uniform(rng, 1e-8 if radial and mean > critical else 1e-6, 0.9)
    boundary = petsccav.Stretch(l1, l2, str(rng.choice(["affine", "radial-ellipse"], p=[0.8, 0.2])))
    return petsccav.Problem(eps, gamma, boundary, material)


def unsymmetric(rng: np.random.Generator) -> petsccav.Problem:
    """An ellipse with random harmonics. Half the cavities stay shut, and all of them drift."""
    material = petsccav.PowerLaw(p=rng.uniform(1.1, 1.9))
    critical = min(petsccav.critical_stretch(material), 4)
    ranges = [(1.1, critical)] * 2 + [(0.95 * critical, 1.05 * critical), (critical, 4.5)]
    mean = rng.uniform(*ranges[rng.integers(4)])
    root = math.sqrt(log_uniform(rng, 1, min(1.5, mean**2)))
    k = np.array([1, -1, -3, -2, 2, 3, 4])
    series = log_uniform(rng, 0.02, 0.24) * ([1, 1j] @ rng.normal(size=(2, len(k)))) / k**2
    series[:2] = (root + 1 / root) / 2, (root - 1 / root) / 2 * np.exp(2j * np.pi * rng.random())

    def position(theta: float) -> tuple[float, float]:
        z = mean * series @ np.exp(1j * k * theta)
        return z.real, z.imag

    return petsccav.Problem(log_uniform(rng, 1e-6, 0.5), 1.0, position, material)


def any_material(rng: np.random.Generator, lame: float) -> StoredEnergy:
    c01, alpha = rng.uniform(0.02, 0.2), rng.uniform(1.2, 3)
    return rng.choice(
        np.array(
            [
                petsccav.PowerLaw(p=rng.uniform(1.1, 1.9)),
                petsccav.NeoHookean(1, lame),
                petsccav.Varga(1, lame),
                petsccav.MooneyRivlin(0.5 - c01, c01, lame),
                petsccav.Gent(log_uniform(rng, 20, 200), 1, lame),
                petsccav.Fung(log_uniform(rng, 0.01, 0.3), 1, lame),
                petsccav.Ogden([0.95, 0.05], [alpha, -2], lame),
                petsccav.Yeoh(0.5, -0.005, log_uniform(rng, 1e-4, 1e-3), lame),
                petsccav.ArrudaBoyce(rng.uniform(3, 8), 1, lame),
                petsccav.BlatzKo(),
            ],
            object,
        )
    )


def rubber(rng: np.random.Generator) -> petsccav.Problem:
    """Either dimension, half of them incompressible, any built-in material; 30% radial."""
    dim, incompressible = int(rng.choice([2, 3])), bool(rng.random() < 0.5)
    lame = log_uniform(rng, 1, 100)
    material = any_material(rng, lame)
    eps = log_uniform(rng, 1e-6, 0.9)
    ratio = 1.0 if rng.random() < 0.3 else log_uniform(rng, 2 / 3, 3 / 2)
    # The growth in volume: from what just fills a few defects, or strains the solid a little.
    least = eps**dim if incompressible else 1e-2 / lame
    growth = log_uniform(rng, max(least, 1e-12), 3)
    l2 = ((1 + growth) / ratio) ** (1 / dim)
    boundary = petsccav.Stretch(ratio * l2, l2)
    return petsccav.Problem(eps, 1.0, boundary, material, dim=dim, incompressible=incompressible)


def loaded(rng: np.random.Generator) -> petsccav.Problem:
    """Pressure, tension or a dead load, in either dimension and any material; half are radial.

    The outer boundary is stretched in half of them, free in a fifth, and else under a dead load.
    """
    dim, incompressible = int(rng.choice([2, 3])), bool(rng.random() < 0.4)
    material = any_material(rng, log_uniform(rng, 1, 100))
    body = petsccav.Problem(
        log_uniform(rng, 1e-5, 0.9), material=material, dim=dim, incompressible=incompressible
    )
    modulus, radial = body.response.shear_modulus, rng.random() < 0.5
    outer = rng.choice(["stretch", "free", "dead load"], p=[0.5, 0.2, 0.3])
    pressure = modulus * rng.choice([log_uniform(rng, 1e-9, 0.1), rng.uniform(-0.5, 3)])
    tension = modulus * body.eps * log_uniform(rng, 1e-3, 5)
    with_pressure, with_tension = rng.random(2) < 0.6
    if outer == "free" or (outer == "stretch" and not with_tension):
        with_pressure = True
    body = replace(
        body,
        pressure=float(pressure) if with_pressure else 0.0,
        tension=tension if with_tension else 0.0,
    )
    if outer == "free":
        return replace(body, boundary=None, outer="free")
    ratio = 1.0 if radial else log_uniform(rng, 0.8, 1.25)
    if outer == "dead load":
        across = modulus * rng.uniform(0, 3)
        return replace(body, boundary=None, dead_load=(ratio * across, across))
    locks = isinstance(material, petsccav.Gent | petsccav.Fung)  # or as good as
    growth = log_uniform(rng, 1e-2, 1 if locks else 4**dim - 1)
    across = ((1 + growth) / ratio) ** (1 / dim)
    return replace(body, boundary=petsccav.Stretch(ratio * across, across))


def triaxial(rng: np.random.Generator) -> petsccav.Problem:
    """Three unequal loads on any material: a stretch, a matrix, or in a quarter a dead load.

    A third each are compressible, nearly incompressible and exactly so. A quarter each have a
    pressure or a tension, and in a sixth the volume is held.
    """
    kind = rng.integers(3)
    lame = log_uniform(rng, 1, 30) if kind == 0 else log_uniform(rng, 30, 1e5)
    material = any_material(rng, lame)
    eps = log_uniform(rng, 1e-6, 0.03) if rng.random() < 0.5 else log_uniform(rng, 0.03, 0.9)
    body = petsccav.Problem(eps, material=material, dim=3, incompressible=bool(kind == 2))
    modulus, outer = body.response.shear_modulus, rng.choice(3, p=[0.55, 0.2, 0.25])
    with_pressure, with_tension, held = rng.random(3) < [1 / 4, 1 / 4, 1 / 6]
    body = replace(
        body,
        pressure=modulus * rng.uniform(-0.3, 1) * with_pressure,
        tension=modulus * eps * log_uniform(rng, 1e-2, 2) * with_tension,
    )
    shape = log_uniform(rng, 1.02, 2) ** rng.permutation([0, rng.random(), 1])
    shape /= np.cbrt(shape.prod())
    if outer == 2:
        body = replace(
            body, boundary=None, dead_load=tuple(modulus * rng.uniform(0.1, 1.2) * shape)
        )
    else:
        least = eps**3 if kind == 2 else 1e-1 / lame
        stretches = shape * np.cbrt(1 + log_uniform(rng, max(least, 1e-9), 3))
        left, right = special_ortho_group.rvs(3, 2, rng)
        matrix = petsccav.Matrix(left * stretches @ right)
        l1, l2, l3 = stretches
        body = replace(body, boundary=matrix if outer else petsccav.Stretch(l1, l2, l3=l3))
    if not held:
        return body
    volume = log_uniform(rng, 1.5, 30)
    if outer == 2:
        return replace(body, volume=volume, pressure=0.0)
    return replace(body, volume=volume, find="stretch")


def voids(rng: np.random.Generator) -> petsccav.Problem:
    """Two to eight, with radii from 1e-4 to 0.12; a quarter in a box, and a third rubber."""
    box = (2.0, rng.uniform(1.4, 2)) if rng.random() < 0.25 else None
    count, listed = rng.integers(2, 9), []  # type: ignore[var-annotated]
    while len(listed) < count:
        z, radius = complex(*rng.uniform(-1, 1, 2)), log_uniform(rng, 1e-4, 0.12)
        wall = min(1 - abs(z.real), box[1] / 2 - abs(z.imag)) if box else 1 - abs(z)
        gaps = (
            abs(z - complex(v.x, v.y)) - v.radius - radius - max(v.radius, radius) for v in listed
        )
        if wall > 2 * radius + 0.05 and min(gaps, default=1) > 0.1:
            listed.append(petsccav.Void(z.real, z.imag, radius))
    kind, root = rng.integers(6), math.sqrt(log_uniform(rng, 1, 1.15))
    material = petsccav.PowerLaw() if kind > 1 else petsccav.NeoHookean(1, log_uniform(rng, 5, 500))
    mean = rng.uniform(1.2, 1.8) if kind > 1 else rng.uniform(1.02, 1.15)
    boundary = petsccav.Stretch(mean * root, mean / root)
    return petsccav.Problem(
        boundary=boundary, material=material, incompressible=bool(kind == 0), voids=listed, box=box
    )


def knee(rng: np.random.Generator) -> petsccav.Problem:
    """Two to four tiny voids that compete, from 1% below the critical stretch to 4% above it."""
    material = petsccav.PowerLaw(p=rng.uniform(1.3, 1.6))
    count = rng.choice([2, 3, 4], p=[0.7, 0.2, 0.1])
    smallest = log_uniform(rng, 1e-6, 1e-3)
    listed: list[petsccav.Void] = []
    while len(listed) < count:
        z = complex(*rng.uniform(-0.7, 0.7, 2))
        if abs(z) < 0.7 and all(abs(z - complex(v.x, v.y)) > 0.25 for v in listed):
            listed.append(petsccav.Void(z.real, z.imag, smallest * log_uniform(rng, 1, 4)))
    excess = log_uniform(rng, 5e-4, 0.04) if rng.random() < 0.85 else -log_uniform(rng, 5e-4, 0.01)
    mean = petsccav.critical_stretch(material) * (1 + excess)
    root = 1.0 if rng.random() < 0.6 else math.sqrt(log_uniform(rng, 1, 1.05))
    boundary = petsccav.Stretch(mean * root, mean / root)
    return petsccav.Problem(boundary=boundary, material=material, voids=listed)


def thin_wall(rng: np.random.Generator) -> tuple[Callable[[float], petsccav.Problem], Array]:
    """A thin neo-Hookean ring or shell under any load, and loads that lead it past buckling.

    Its outer boundary is squeezed, or it is held or free under a suction in the cavity.
    """
    dim, eps = int(rng.choice([2, 3])), 1 - log_uniform(rng, 0.01, 0.3)
    material = petsccav.NeoHookean(1, log_uniform(rng, 1, 30))
    tension = log_uniform(rng, 1e-3, 0.2) * (1 - eps) if rng.random() < 0.4 else 0.0
    body = partial(petsccav.Problem, eps, material=material, dim=dim)
    kind = rng.choice(["squeezed", "held", "free"], p=[0.55, 0.3, 0.15])
    if kind == "held":
        rest = petsccav.Stretch(1)
        return lambda p: body(boundary=rest, pressure=-p, tension=tension), np.geomspace(1, 200, 24)
    if kind == "free":
        classical = (1 - eps) ** 3 if dim == 2 else 4 * (1 - eps) ** 2
        suctions = classical * np.geomspace(0.3, 5, 20)
        return lambda p: body(outer="free", pressure=-p, incompressible=True), suctions
    body = partial(body, incompressible=bool(rng.random() < 0.7), tension=tension)
    # Such stretches that an incompressible wall's inner surface would shorten to these.
    stretches = (1 + eps**dim * (np.linspace(0.9, 0.1, 17) ** dim - 1)) ** (1 / dim)
    if not body.keywords["incompressible"]:
        stretches = np.linspace(0.95, 0.15, 17)
    return lambda stretch: body(boundary=petsccav.Stretch(stretch)), stretches


def porous(rng: np.random.Generator) -> petsccav.Problem:
    """A periodic cell with 5 to 30 voids and beads, which cover 5% to 50% of it.

    Half are in uniaxial stress, and the rest are stretched both ways or sheared.
    """
    count, height = rng.integers(5, 31), rng.uniform(0.7, 1)
    sizes, gap = log_uniform(rng, 1, 4) ** rng.random(count), log_uniform(rng, 0.05, 0.5)
    fraction = rng.uniform(0.05, 0.5)
    gap = min(gap, 2 * math.sqrt(0.7 / fraction) - 2)  # or they would jam
    centres, radii = packed(rng, sizes, fraction, gap, Period(1, height, 0))
    is_bead = rng.random(count) < rng.choice([0, 0.3, 0.7])
    is_bead[0] = False
    kinds = [petsccav.Bead if each else petsccav.Void for each in is_bead]
    inclusions = [kind(z.real, z.imag, r) for kind, z, r in zip(kinds, centres, radii, strict=True)]
    incompressible = bool(rng.random() < 0.25)
    body = petsccav.Problem(
        material=any_material(rng, log_uniform(rng, 1, 500)),
        incompressible=incompressible,
        voids=inclusions,
        box=(1, height),
        outer="periodic",
    )
    # Beads leave the rubber between them all of the strain.
    strain = rng.uniform(0.03, 0.3) * (1 - fraction * is_bead.mean()) ** 2
    load, across = rng.integers(4), 1 + rng.uniform(0, 0.5) * strain
    boundary: Boundary = petsccav.Stretch(1 + strain, "free" if load < 2 else across)
    if load == 3:
        boundary = petsccav.Matrix([[1 + strain / 2, strain / 2], [0, across]])
    return replace(body, boundary=boundary)


def _on_an_axis(
    rng: np.random.Generator, half_length: float, radius: float
) -> list[petsccav.Void | petsccav.Bead]:
    """A void and up to three further inclusions. A third lie close to another or to an end."""
    listed: list[petsccav.Void | petsccav.Bead] = []
    count, room = rng.integers(1, 5), min(half_length, radius)
    while len(listed) < count:
        is_bead = bool(listed) and rng.random() < 0.4
        tiny = not is_bead and rng.random() < 0.4
        size = log_uniform(rng, 1e-6, 1e-2) if tiny else room * log_uniform(rng, 0.03, 0.35)
        x = rng.uniform(-1, 1) * half_length
        if rng.random() < 1 / 3 and not tiny:
            surfaces = [(each.x, each.radius) for each in listed if each.radius > size / 5]
            centre, other = surfaces[-1] if surfaces else (np.copysign(half_length, x), 0.0)
            x = centre - np.copysign(other + size * (1 + log_uniform(rng, 0.1, 1)), centre)
        gaps = [half_length - abs(x), *(abs(x - each.x) - each.radius for each in listed)]
        least = [size, *(min(size, each.radius) for each in listed)]
        if size < room / 2 and np.all(np.subtract(gaps, size) >= 0.0999 * np.array(least)):
            listed.append((petsccav.Bead if is_bead else petsccav.Void)(x, 0, size))
    return listed


def axis(rng: np.random.Generator) -> petsccav.Problem:
    """Voids and beads on the axis of a ball, or in three fifths of the cases of a cylinder.

    That is from 50 times wider than high to 10 times higher than wide. Two thirds are stretched,
    and in the rest the voids are inflated, by a pressure or by their volume.
    """
    slenderness = log_uniform(rng, 1 / 50, 10)
    half_length, radius = min(slenderness, 1), min(1 / slenderness, 1)
    is_ball, is_inflated = rng.random() < 0.4, rng.random() < 1 / 3
    kinds = ["held,held,free", "sliding,sliding,free", "sliding,sliding,sliding", "held,held,held"]
    faces = str(rng.choice([*kinds[:2], "held,free,free"] if is_inflated else [kinds[0], *kinds]))
    body = petsccav.Problem(
        material=any_material(rng, log_uniform(rng, 1, 1000)),
        incompressible=bool(rng.random() < 0.4),
        dim=3,
        voids=_on_an_axis(rng, *((1, 1) if is_ball else (half_length, radius))),
        cylinder=None if is_ball else (radius, 2 * half_length),
        faces=None if is_ball else faces.split(","),
        outer="free" if is_ball and is_inflated else None,
    )
    if body.response.has_stress_at_rest and body.region.singular.any():
        body = replace(body, incompressible=True)  # or that stress alone would crease the corner
    modulus = body.response.shear_modulus
    if rng.random() < 0.2:
        body = replace(body, tension=modulus * min(v.radius for v in body.voids) * rng.random())
    if is_inflated and rng.random() < 0.5:
        return replace(body, pressure=modulus * rng.uniform(0.2, 1))
    if is_inflated:
        return replace(body, volume=log_uniform(rng, 1.5, 30))
    # A bonded chip shears at its edge, and beads leave the rubber between them all of the strain.
    beads = sum(each.radius for each in body.beads) / (1 if is_ball else half_length)
    strain = rng.uniform(0.02, 0.25) * (1 - beads) ** 2
    if not is_ball and faces == kinds[0]:
        strain *= min(1, 4 * slenderness)
    if not body.is_confined:
        return replace(body, boundary=petsccav.Stretch(1 + strain, 1))
    # The volume that is added would make a cavity of twice the room round the most crowded void,
    # besides what the material takes up at a stress of about its shear modulus.
    inside = cast("Perforated", body.body)
    room = min(map(inside.clear_radius, range(len(body.voids))))
    moduli = body.response.moduli
    swelling = min(
        (2 * room) ** 3 / inside.volume + (2 * modulus / moduli.bulk if moduli else 1), 1
    )
    across = math.sqrt((1 + rng.uniform(0.2, 1) * swelling) / (1 + strain))
    return replace(body, boundary=petsccav.Stretch(1 + strain, across))
