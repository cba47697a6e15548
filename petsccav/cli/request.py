"""What the options ask to be solved: the problem, the settings and the start."""

from collections.abc import Mapping

import numpy as np

from petsccav import parallel
from petsccav.arrays import Record
from petsccav.cli.catalogue import CONSTANTS
from petsccav.cli.material import MaterialChoice
from petsccav.cli.options import Options
from petsccav.driver.settings import Settings
from petsccav.model.boundary import Boundary, Matrix, Stretch
from petsccav.model.problem import Problem, describe_problem
from petsccav.model.regions import FREE, PERIODIC
from petsccav.model.surface import SURFACE_LOADS
from petsccav.results.solution import Solution, load

OUTER_LOADS = ("matrix", "boundary_file", "outer", "dead_load", "stretch", "boundary")


def _given(values: Record) -> Record:
    return {name: value for name, value in values.items() if value is not None}


def _boundary(options: Options) -> Boundary | None:
    loads = list(filter(options.given, OUTER_LOADS))
    if options.text("outer") == PERIODIC:  # which leaves the load to another option
        loads.remove("outer")
    if len(loads) > 1 and loads[0] != "stretch":
        raise options.error(loads[0], f"and -cav_{loads[1]} both set the load; give only one")
    if options.given("boundary_file") and options.number("dim") == 3:
        raise options.error("boundary_file", "is for the plane; in 3D give a stretch or a matrix")
    if (path := options.input_path("boundary_file")) is not None:
        from petsccav.files.boundary_file import read_boundary

        text = options.text("boundary_smoothing", if_bare="auto")
        smoothing = int(text) if text and text.isdecimal() else text
        gamma = options.number("gamma")
        kind = options.text("boundary_values")
        return parallel.on_first_rank(
            options.comm, lambda: read_boundary(path, gamma, kind, smoothing)
        )
    for name in filter(options.given, ("boundary_values", "boundary_smoothing")):
        raise options.error(name, "needs -cav_boundary_file")
    if (entries := options.numbers("matrix")) is not None:
        size = 3 if options.number("dim") == 3 else 2
        if len(entries) != size**2:
            wanted = "nine numbers in 3D, by rows" if size == 3 else "four numbers, a11,a12,a21,a22"
            advice = "; nine need -cav_dim 3" if len(entries) == 9 else ""
            raise options.error("matrix", f"needs {wanted}, not {len(entries)}{advice}")
        return Matrix(np.reshape(entries, (size, size)))
    if not {"stretch", "boundary"} & set(loads):
        return None
    stretches = options.numbers_or(FREE, "stretch") or [2.4, 2.0]
    if len(stretches) > (3 if options.number("dim") == 3 else 2):
        wanted = "one or two numbers, or three with -cav_dim 3"
        raise options.error("stretch", f"needs {wanted}, not {len(stretches)}")
    l2, l3 = [*stretches[1:], None, None][:2]
    if isinstance(l3, str):
        raise options.error("stretch", "may be free only in a periodic cell, which is plane")
    return Stretch(stretches[0], l2, options.text("boundary") or "affine", l3)


def read_problem(
    options: Options,
    choice: MaterialChoice | None = None,
    stand_ins: Mapping[str, object] | None = None,
) -> Problem:
    """`stand_ins` take the place of options that are not given."""
    choice = choice or MaterialChoice(options)
    stand_ins = stand_ins or {}
    values: Record = {
        name: options.number(name)
        for name in ("eps", "gamma", "pressure", *SURFACE_LOADS, "volume")
    }
    values |= {
        "outer": options.text("outer"),
        "find": options.text("find"),
        "dim": options.count("dim"),
    }
    values |= {
        "dead_load": options.numbers("dead_load"),
        "incompressible": options.flag("incompressible"),
    }
    for name, replaced in (("voids", "eps"), ("box", "gamma"), ("cylinder", "gamma")):
        if options.given(name) and options.given(replaced):
            raise options.error(name, f"takes the place of -cav_{replaced}; give only one")
    values |= {name: options.numbers(name) for name in ("box", "cylinder")}
    values["faces"] = options.words("faces")
    if (copies := options.numbers("repeat")) is not None:
        values["repeat"] = [int(each) if each.is_integer() else each for each in copies]
    if (path := options.input_path("voids")) is not None:
        from petsccav.files.voids_file import read_voids

        dim = values["dim"] or 2
        values["voids"] = parallel.on_first_rank(options.comm, lambda: read_voids(path, dim=dim))
    own: Record = {name: value for name, value in stand_ins.items() if name in values}
    own |= _given(values)
    with options.naming_options():
        return Problem(boundary=_boundary(options), material=choice.material(stand_ins), **own)


def read_settings(options: Options) -> Record:
    values: Record = {name: options.count(name) for name in ("N", "M", "N_quad", "M_quad")}
    values |= {name: options.number(name) for name in ("rtol", "stress_rtol")}
    with options.naming_options():
        return Settings(**_given(values | {"scheme": options.text("scheme")})).as_dict()


def read_start(options: Options) -> Solution | None:
    path = options.input_path("load")
    return None if path is None else parallel.on_every_rank(options.comm, lambda: load(path))


def defaults_unlike_start(options: Options, problem: Problem, start: Solution | None) -> list[str]:
    """A warning, if a user may have expected -cav_load to bring the problem with it."""
    if start is None:
        return []
    theirs, ours = describe_problem(start.problem), describe_problem(problem)
    stated_by = {
        "dim": ("dim",),
        "eps": ("eps", "voids"),
        "gamma": ("gamma", "box", "cylinder"),
        "boundary": OUTER_LOADS,
        "material": ("material", *CONSTANTS),
    }
    defaults = [
        name
        for name, stating in stated_by.items()
        if theirs[name] != ours[name] and not any(map(options.given, stating))
    ]
    if not defaults:
        return []
    path = options.text("load")
    return [
        f"-cav_load gives only a start, and {path} is of another body or load: this solve has the "
        f"default {', '.join(defaults)}. To draw or export that file as it is, use `plot {path}`"
    ]
