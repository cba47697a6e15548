"""What the options ask to be solved: the problem, the settings and the start."""

from typing import Any

from petsccav import parallel
from petsccav.cli.options import Options
from petsccav.errors import InputError, ParameterError
from petsccav.files.text import suggestion
from petsccav.model.boundary import Boundary, Matrix, Stretch
from petsccav.model.materials import BUILT_IN, StoredEnergy
from petsccav.model.problem import Problem
from petsccav.results.solution import Solution, load
from petsccav.strategy.settings import Settings

_CONSTANTS = ("p", "kappa", "mu", "lame")


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _boundary(options: Options) -> Boundary:
    loads = [
        name for name in ("matrix", "boundary_file", "stretch", "boundary") if options.given(name)
    ]
    if len(loads) > 1 and loads[0] != "stretch":
        raise options.error(loads[0], f"and -cav_{loads[1]} both set the load; give only one")
    if (path := options.input_path("boundary_file")) is not None:
        from petsccav.files.boundary_file import read_boundary

        smoothing: Any = options.text("boundary_smoothing", if_bare="auto")
        smoothing = int(smoothing) if smoothing and smoothing.isdecimal() else smoothing
        details = options.number("gamma"), options.text("boundary_values"), smoothing
        return parallel.on_first_rank(options.comm, lambda: read_boundary(path, *details))
    for name in filter(options.given, ("boundary_values", "boundary_smoothing")):
        raise options.error(name, "needs -cav_boundary_file")
    if (entries := options.numbers("matrix")) is not None:
        if len(entries) != 4:
            raise options.error(
                "matrix", f"needs four numbers, a11,a12,a21,a22, not {len(entries)}"
            )
        return Matrix([entries[:2], entries[2:]])
    stretches = options.numbers("stretch") or Problem().boundary.describe()["stretch"]
    if len(stretches) > 2:
        raise options.error("stretch", f"needs one or two numbers, not {len(stretches)}")
    return Stretch(stretches[0], stretches[-1], options.text("boundary") or "affine")


def _material(options: Options) -> StoredEnergy:
    name = options.text("material") or "power-law"
    constants = _given({constant: options.number(constant) for constant in _CONSTANTS})
    kind = BUILT_IN.get(name.lower())
    path, colon, member = name.rpartition(":")
    if kind is None and not colon:
        hint = suggestion(name, list(BUILT_IN))
        raise options.error(
            "material", f"must be {', '.join(BUILT_IN)} or FILE.py:NAME, not {name!r}{hint}"
        )
    for constant in constants:
        if kind is None or constant not in kind().describe():
            raise options.error(constant, f"is not a constant of the material {name}; leave it out")
    if kind is not None:
        return kind(**constants)
    from petsccav.files.user_material import read_material

    options.protect("material", path)
    try:
        return parallel.on_every_rank(options.comm, lambda: read_material(path, member))
    except InputError as error:
        complaint = (
            error.complaint if isinstance(error, ParameterError) else f"is unusable: {error}"
        )
        raise options.error("material", f"{name} {complaint}") from None


def read_problem(options: Options, **overrides: Any) -> Problem:
    radii = _given({name: options.number(name) for name in ("eps", "gamma")}) | overrides
    with options.naming_options():
        return Problem(**radii, boundary=_boundary(options), material=_material(options))


def read_settings(options: Options) -> dict[str, Any]:
    values = {name: options.count(name) for name in ("N", "M", "N_quad", "M_quad")}
    given = _given(values | {"rtol": options.number("rtol"), "scheme": options.text("scheme")})
    with options.naming_options():
        return vars(Settings(**given))


def read_start(options: Options) -> Solution | None:
    path = options.input_path("load")
    return None if path is None else parallel.on_every_rank(options.comm, lambda: load(path))
