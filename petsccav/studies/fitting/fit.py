"""`fit`: least squares on a pressure curve, with standard errors."""

import math
from collections.abc import Sequence
from dataclasses import replace

from petsccav import parallel
from petsccav.driver.settings import Settings
from petsccav.errors import InputError, require_type
from petsccav.files.measured_curve import MeasuredCurve
from petsccav.model.boundary import Stretch
from petsccav.model.problem import Problem
from petsccav.parallel import Comm
from petsccav.results.fit_result import Fit
from petsccav.studies.fitting.causes import misfit_warnings
from petsccav.studies.fitting.data import Data, points_to_fit
from petsccav.studies.fitting.doubts import undetermined
from petsccav.studies.fitting.first_guess import at_the_datas_height, first_guess
from petsccav.studies.fitting.least_squares import estimate
from petsccav.studies.fitting.model import Model, ModelFailure
from petsccav.studies.fitting.unknowns import Unknowns, checked_names, stated_by


def fit(
    data: Data,
    problem: Problem,
    fit: str | Sequence[str] = ("mu", "eps"),
    *,
    fit_range: Sequence[float] | None = None,
    volume_values: str | None = None,
    rtol: float = 1e-8,
    comm: Comm = None,
    options_prefix: str | None = None,
) -> Fit:
    """Find constants of a model from measurements of a cavity's pressure and size.

    Every rank gets the result. Check its `converged` and `warnings`. It also has `constants` and
    `standard_errors` by name, `rms`, `residuals`, `units`, the fitted `problem` and `to_dict()`.

    Args:
        data: A CSV file, or a dictionary of columns: pressure, and one of radius, diameter, area
            and volume.
        problem: The rest of the model, in the data's units. Litres go with lengths in mm.
        fit: Names of the material's constants, "eps", "gamma", "tension", or "offset", which is
            added to the model's pressure.
        fit_range: (low, high) keeps the points whose size, as the data give it, lies between.
        volume_values: "total", or "injected" if the volumes were added to the defect's. By
            default they are total, unless the file's header says otherwise.
        rtol: The relative accuracy of each solve.
        comm: An mpi4py or PETSc communicator. By default all ranks take part.
        options_prefix: If given, only PETSc options that begin with it apply.

    Example:
        >>> data = dict(radius=[0.12, 0.15, 0.2, 0.3], pressure=[5.92, 10.67, 14.66, 18.18])
        >>> gel = petsccav.Problem(gamma=20, dim=3, incompressible=True, outer="free")
        >>> found = petsccav.fit(data, gel, fit=("mu", "eps")).constants
        >>> print(f"{found['mu']:.0f} {found['eps']:.2f}")
        10 0.10
    """
    names = checked_names(require_type("problem", problem, Problem), fit)
    model = Model(Settings(rtol).rtol, options_prefix)
    comm = parallel.communicator(comm)
    if problem.volume is not None or problem.pressure:
        raise InputError("a fit takes the pressure and the volume from the data; leave them out")
    if (count := len(problem.body.defects)) != 1:
        raise InputError(f"a fit is to the curve of one void, and this body has {count}")
    replace(problem, volume=1.0)  # refuses a model in which the volume cannot change
    start = stated_by(problem, names)

    def work() -> Fit:
        curve = points_to_fit(data, start.dim, volume_values, fit_range)
        _require_enough_points(curve, len(Unknowns(start, names).labels))
        try:
            return _fitted(model, curve, start, names)
        except ModelFailure as failure:
            return _failed(curve, start, names, str(failure))

    with parallel.abort_on_failure(comm):
        return parallel.on_first_rank(comm, work, idle=True)


def _require_enough_points(curve: MeasuredCurve, constants: int) -> None:
    points = len(set(curve.size)) if curve.pressure.any() else 0
    if points <= constants:
        raise InputError(
            f"fitting {constants} constants needs more than {constants} different points with a "
            f"pressure, and {points} are given or in the range"
        )


def _data_warnings(curve: MeasuredCurve, problem: Problem, names: list[str]) -> list[str]:
    warnings = list(curve.warnings)
    if curve.says_absolute and "offset" not in names:
        warnings.append(
            "the header says that the pressures are absolute; take the atmosphere off them, or "
            f"give -cav_fit {','.join(names)},offset"
        )
    if curve.injected and (
        problem.boundary not in (None, Stretch(1)) or any(problem.dead_load or ())
    ):
        warnings.append(
            "the injected volumes are added to the unloaded defect's; if the outer load had "
            "changed the cavity before the injection began, give total volumes"
        )
    return warnings


def _fitted(model: Model, curve: MeasuredCurve, problem: Problem, names: list[str]) -> Fit:
    found = estimate(model, curve, first_guess(model, curve, problem, names), names)
    warnings = [
        *_data_warnings(curve, problem, names),
        *found.problem.response.default_warnings(),
        *undetermined(found, curve),
        *misfit_warnings(model, curve, names, found),
    ]
    if found.unstable:
        warnings.append("part of the fitted curve is unstable, even with its volume held")
    return Fit(
        constants=found.unknowns.by_name(found.values),
        standard_errors=found.unknowns.by_name(found.errors),
        rms=found.rms,
        converged=not found.failure,
        reason=found.failure or "least squares converged",
        warnings=tuple(warnings),
        problem=found.problem,
        data={"pressure": curve.pressure, curve.quantity: curve.size},
        residuals=found.residuals,
        units=curve.units,
        volume_values=curve.volume_values,
    )


def _failed(curve: MeasuredCurve, problem: Problem, names: list[str], failure: str) -> Fit:
    warnings = _data_warnings(curve, problem, names)
    warnings += at_the_datas_height(curve, problem, names).response.default_warnings()
    if problem.gamma < curve.radii(eps=0.0).max() and not problem.has_faces:
        gamma = curve.in_words(problem.gamma, "length")
        warnings.append(f"the cavity outgrows gamma = {gamma}; give -cav_gamma in the data's unit")
    return Fit(
        constants=dict.fromkeys(names, math.nan),
        standard_errors=dict.fromkeys(names, math.nan),
        rms=math.nan,
        converged=False,
        reason=f"the model could not be solved over the data's range: {failure}",
        warnings=tuple(warnings),
        problem=problem,
        data={"pressure": curve.pressure, curve.quantity: curve.size},
        residuals=curve.pressure * math.nan,
        units=curve.units,
        volume_values=curve.volume_values,
    )
