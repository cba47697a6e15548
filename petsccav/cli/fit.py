"""petsccav fit."""

import json

import numpy as np

from petsccav import parallel
from petsccav.cli.main import warn
from petsccav.cli.material import MaterialChoice
from petsccav.cli.options import Options
from petsccav.cli.request import OUTER_LOADS, read_problem
from petsccav.cli.screen import print_summary
from petsccav.errors import InputError
from petsccav.files.atomic import write_text
from petsccav.model.problem import Problem
from petsccav.results.fit_result import Fit, size_in_words, unit_of_constant
from petsccav.results.problem_words import moduli_in_words, problem_in_words
from petsccav.studies.fitting.causes import THICK
from petsccav.studies.fitting.fit import fit


def _units_in_words(result: Fit) -> str:
    _, quantity = result.data
    kinds = {"pressure": "pressures and moduli", "length": "lengths"}
    if quantity in ("area", "volume"):
        kinds[quantity] = f"{quantity}s"
    if not result.units:
        return "those of the data, which name none"
    unnamed = "the data's unit"
    return ", ".join(f"{words} in {result.units.get(key, unnamed)}" for key, words in kinds.items())


def _summary(result: Fit) -> dict[str, str]:
    rows = problem_in_words(result.problem)
    if result.converged:
        rows |= moduli_in_words(result.problem)
    rows["data"] = f"pressure against {size_in_words(result)}"
    rows["units"] = _units_in_words(result)
    rows["converged"] = "yes" if result.converged else "NO: do not use the numbers below"
    for name, value in result.constants.items():
        pairs = zip(np.ravel(value), np.ravel(result.standard_errors[name]), strict=True)
        numbers = ", ".join(f"{each:.6g} +- {_two_digits(error)}" for each, error in pairs)
        rows[name] = f"{numbers} {unit_of_constant(result, name)}".rstrip()
    rms = f"{result.rms:.3g} {result.units.get('pressure', '')}".rstrip()
    rows["rms"] = f"{rms} over {len(result.residuals)} points"
    return rows | {"note": "+- is one standard error; eps is the defect's radius, gamma the body's"}


def _two_digits(error: float) -> str:
    """As 120, and not 1.2e+02."""
    return f"{float(f'{error:.2g}'):g}"


def _starting_problem(options: Options, names: str) -> Problem:
    """The data will set the size of the stiffnesses and of eps, so any valid value will do."""
    fitted = [name.strip().lower() for name in names.split(",")]
    stiffnesses: list[str] = [name for name in ("mu", "c10", "c01", "mu_i") if name in fitted]
    # A shear modulus of 1 would be refused beside a bulk modulus in a large unit, such as MPa.
    bulk = options.number("bulk") or 0.0
    guesses = dict.fromkeys(stiffnesses, bulk / 20) if bulk > 0 else {}
    stand_ins: dict[str, float | str] = dict.fromkeys(stiffnesses, 1.0)
    stand_ins.update(guesses)
    if "eps" in fitted:
        sizes = options.numbers("cylinder") or [options.number("gamma") or 1.0]
        stand_ins["eps"] = abs(min(sizes)) / 4
    if not any(map(options.given, (*OUTER_LOADS, "faces"))):
        stand_ins["outer"] = "free"
    return read_problem(options, MaterialChoice(options, guesses), stand_ins)


def run(options: Options) -> bool:
    data = options.input_path("data")
    names = options.text("fit") or "mu,eps"
    if data is None:
        raise InputError("name the file to fit: a table of pressure, and radius or volume")
    problem = _starting_problem(options, names)
    output, picture = options.output_path("output"), options.output_path("plot")
    rtol = options.number("rtol")
    fit_range = options.numbers("fit_range")
    with options.naming_options():
        result = fit(
            data,
            problem,
            names,
            fit_range=fit_range,
            volume_values=options.text("volume_values"),
            rtol=1e-8 if rtol is None else rtol,
            comm=options.comm,
        )

    def report() -> None:
        if output is not None:
            write_text(output, json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n")
        if picture is not None:
            from petsccav.pictures.plots import plot

            plot(result, picture)
        print_summary(_summary(result))
        sized = options.given("gamma") or options.given("cylinder")
        gamma_is_default = not sized and "gamma" not in result.constants
        if gamma_is_default and THICK * result.problem.eps > problem.gamma:
            unit = result.units.get("length", "the data's unit")
            warn(f"gamma is its default of 1, not far above eps; give -cav_gamma in {unit}")
        for message in result.warnings:
            warn(message)
        if not result.converged:
            warn(f"not converged: {result.reason}")

    parallel.on_first_rank(options.comm, report)
    return result.converged
