"""Every command and option, for -help and for catching misspellings."""

import textwrap
from typing import NamedTuple

SOLVING = ("solve", "sweep")
LOADING = (*SOLVING, "fit")
MODELLING = (*LOADING, "onset")

COMMANDS = {
    "solve": "Find the equilibrium of one body under one load.\n"
    "It minimises the integral of W(grad u) with det grad u > 0, plus the cavities' surface energy,"
    "\nless the work of their pressure and of any dead load. Any consistent units will do.",
    "sweep": "Solve a grid or a table of cases. Run the same command again to resume it.",
    "onset": "Find the stretches and stresses at which a point void opens.",
    "fit": "Find constants from a table of pressure and radius or volume: fit FILE.csv.",
    "plot": "Draw a saved solution or the rows of a sweep: plot FILE.npz, or plot FILE.csv.",
    "reproduce": "Compute the experiments of Wei and Li (arXiv:1703.10939), or one named first.",
    "benchmark": "Measure speed, scaling and memory. It starts the ranks that it needs by itself.",
}


class Option(NamedTuple):
    name: str
    value: str
    default: str
    meaning: str
    commands: tuple[str, ...] = SOLVING


_CONSTANTS = [
    Option("p", "X", "1.5", "power-law: the exponent in kappa |F|^p + h(det F)"),
    Option("kappa", "X", "2/3", "power-law: the factor"),
    Option("mu", "X", "1", "the shear modulus"),
    Option("lame", "X", "1", "the factor of (det F - 1)^2 / 2, if compressible"),
    Option("poisson", "X", "", "Poisson's ratio at small strain, in place of lame"),
    Option("bulk", "X", "", "the bulk modulus at small strain, in place of lame"),
    Option("c10", "X", "", "mooney-rivlin and yeoh: the factor of I1 - 3"),
    Option("c01", "X", "", "mooney-rivlin: the factor of I2 - 3"),
    Option("c20", "X", "0", "yeoh: the factor of (I1 - 3)^2"),
    Option("c30", "X", "0", "yeoh: the factor of (I1 - 3)^3"),
    Option("Jm", "X", "", "gent: the limit of I1 - 3"),
    Option("b", "X", "", "fung: the rate of stiffening"),
    Option("mu_i", "LIST", "", "ogden: the terms' shear moduli"),
    Option("alpha_i", "LIST", "", "ogden: their exponents"),
    Option("lambda_m", "X", "", "arruda-boyce: the chains' locking stretch"),
]
CONSTANTS = [option.name for option in _CONSTANTS]
_MATERIALS = (
    "power-law, neo-hookean, mooney-rivlin, gent, fung, ogden, yeoh, arruda-boyce, blatz-ko, "
    "varga, or FILE.py:NAME, whose constants are options too"
)

_GROUPS = {
    "The measurements": [
        Option("data", "FILE.csv", "", "the measured curve", ("fit",)),
        Option(
            "volume_values",
            "KIND",
            "total",
            "a measured volume is the cavity's total, or what was injected into it",
            ("fit",),
        ),
        Option(
            "fit",
            "NAME[,NAME]",
            "mu,eps",
            "constants of the material, eps, gamma, tension, or an offset of the pressure",
            ("fit",),
        ),
        Option("fit_range", "LOW,HIGH", "all", "the radii or volumes to use", ("fit",)),
    ],
    "The body": [
        Option("dim", "2|3", "2", "plane strain, or three dimensions", MODELLING),
        Option("eps", "X", "1e-4", "radius of the defect: the void at the centre", LOADING),
        Option("gamma", "X", "1", "radius of the body, not the surface tension", LOADING),
        Option(
            "voids",
            "FILE.csv",
            "",
            "voids and beads in place of eps: x,y,radius[,pressure,kind]. In 3D, on the axis",
            LOADING,
        ),
        Option("box", "W,H|X0,X1,Y0,Y1", "", "a rectangle in place of the disc"),
        Option("cylinder", "RADIUS,HEIGHT", "", "about the axis x1, in place of the ball", LOADING),
        Option("repeat", "NX,NY", "1,1", "solve so many copies of the periodic cell"),
    ],
    "The load on its outer boundary": [
        Option(
            "stretch",
            "L1[,L2[,L3]]",
            "2.4,2; with faces, 1",
            "boundary stretches; the last is repeated. In a periodic cell, one may be free",
            LOADING,
        ),
        Option(
            "boundary",
            "KIND",
            "affine",
            "affine, or radial-ellipse: points move along their rays",
            LOADING,
        ),
        Option(
            "matrix",
            "A11,A12,...",
            "",
            "u = A x on the boundary: 4 numbers by rows, or 9 in 3D",
            LOADING,
        ),
        Option("boundary_file", "FILE.csv", "", "boundary points: theta or x,y, and u1,u2"),
        Option("boundary_values", "KIND", "position", "what u1,u2 are: position or displacement"),
        Option("boundary_smoothing", "auto|K", "none", "fit those points with wavenumbers up to K"),
        Option(
            "faces",
            "WORDS",
            "all held",
            "held, sliding or free: a box's left,right,bottom,top, or a cylinder's low,high,side",
            LOADING,
        ),
        Option(
            "outer",
            "free|periodic",
            "",
            "no load on the outer boundary (the default of fit), or the box is a periodic cell",
            LOADING,
        ),
        Option(
            "dead_load",
            "S1[,S2[,S3]]",
            "",
            "nominal stresses along the axes, in place of a stretch",
            LOADING,
        ),
    ],
    "The load in its cavities": [
        Option("pressure", "X", "0", "pressure in the cavities", (*SOLVING, "onset")),
        Option("tension", "X", "0", "surface tension: energy per deformed area", MODELLING),
        Option("volume", "X", "", "hold the cavities' volume at this ratio to that at rest"),
        Option("find", "LOAD", "pressure", "what holds it: pressure, stretch or dead-load"),
    ],
    "The material": [
        Option("material", "NAME", "power-law; in 3D neo-hookean", _MATERIALS, MODELLING),
        Option("incompressible", "", "", "hold det F = 1", MODELLING),
        *(option._replace(commands=MODELLING) for option in _CONSTANTS),
    ],
    "The cases": [
        Option(
            "sweep_stretch",
            "VALUES",
            "",
            "values of l1: a,b,c or [log:]start:stop:count",
            ("sweep",),
        ),
        Option("sweep_ratio", "VALUES", "1; faces keep l2", "values of l1 / l2", ("sweep",)),
        Option("sweep_ratio", "VALUES", "1", "values of l1 / l2", ("onset",)),
        Option("sweep_ratio3", "VALUES", "l3 = l2", "values of l1 / l3, in 3D", ("sweep", "onset")),
        Option("sweep_eps", "VALUES", "", "values of eps", ("sweep",)),
        Option(
            "sweep_NAME", "VALUES", "", "values of any other option that is one number", ("sweep",)
        ),
        Option(
            "cases", "FILE.csv", "", "a table of such numbers, with stretch1,stretch2", ("sweep",)
        ),
        Option("ranks_per_case", "COUNT", "1", "ranks that work on one case together", ("sweep",)),
        Option(
            "experiment",
            "NAME",
            "all",
            "table-1, quadrature, radial-convergence, radius-curve, small-rings, "
            "self-convergence, table-2, table-3, oval-curves or interpolation",
            ("reproduce",),
        ),
        Option(
            "measure",
            "NAME[,NAME]",
            "all but the last",
            "any of cold, tight, elongated, shut, sweep_case, rubber, triaxial, triaxial_tight, "
            "process, sweep_ranks, gradient_ranks, solve_ranks, large_memory, growth, ball_memory, "
            "ball_ranks, onset_surface, fit, voids_example, lattice, voids_alone, voids_ranks, "
            "voids_memory, voids_growth, porous, porous_memory, two_voids, poker_chip, memory "
            "and thousand_voids",
            ("benchmark",),
        ),
    ],
    "Accuracy and resolution": [
        Option(
            "rtol",
            "X",
            "1e-8",
            "relative accuracy wanted in the energy, cavities and loads",
            LOADING,
        ),
        Option("rtol", "X", "1e-6", "relative accuracy wanted in the limit", ("onset",)),
        Option("stress_rtol", "X", "none", "relative accuracy wanted in the stress at every point"),
        Option(
            "scheme", "NAME", "graded", "graded, or wei-li: the paper's, with N = 16 and M = 32"
        ),
        Option("N", "EVEN", "automatic", "fix the angular resolution; accuracy is then unchecked"),
        Option("M", "COUNT", "automatic", "fix the radial resolution; accuracy is then unchecked"),
        Option("N_quad", "COUNT", "2N in wei-li", "the paper's N': quadrature angles"),
        Option("M_quad", "COUNT", "8M in wei-li", "the paper's M': quadrature radii, less one"),
    ],
    "Files and pictures": [
        Option("output", "FILE.json", "", "write the result", ("solve", "fit", "benchmark")),
        Option(
            "output", "FILE.csv", "", "write the rows; the same command then resumes", ("onset",)
        ),
        Option("output", "FILE.csv", "", "write the rows there, and not on the screen", ("sweep",)),
        Option(
            "output", "FOLDER", "reproduction", "for the report, figures and data", ("reproduce",)
        ),
        Option("save", "FILE.npz", "", "store the solution; a sweep numbers its files"),
        Option("load", "FILE.npz", "", "start from a stored solution; its problem is not adopted"),
        Option("load", "FILE", "", "the solution or sweep to draw", ("plot",)),
        Option(
            "checkpoint",
            "FILE.npz",
            "beside -cav_save or -cav_output",
            "keeps the last load step of a long solve",
            ("solve",),
        ),
        Option("vtk", "FILE.vtu", "", "write fields for ParaView; a sweep numbers its files"),
        Option("vtk", "FILE.vtu", "", "export a saved solution for ParaView", ("plot",)),
        Option(
            "plot",
            "FILE.png",
            "",
            "draw the result (.png, .pdf or .svg)",
            (*MODELLING, "benchmark"),
        ),
        Option(
            "plot", "FILE.png", "beside the input", "the picture (.png, .pdf or .svg)", ("plot",)
        ),
        Option("plot_diagnostics", "BOOL", "true", "draw the coefficients too", ("solve", "plot")),
    ],
}
OPTIONS = [option for group in _GROUPS.values() for option in group]

_NAME_WIDTH, _LINE_WIDTH = 32, 100
_PETSC_HELP = """
PETSc's solvers, which need no settings:
  -tao_monitor, -tao_type bnls|blmvm, -tao_max_it, -tao_gatol       the minimisation
  -snes_monitor, -snes_converged_reason, -snes_max_it, -snes_atol   Broyden's method
  -ksp_monitor, -ksp_type, -pc_type                                 solves with the Hessian
  -voids_pc_factor_mat_solver_type mumps|petsc                      the factor for several voids
  -log_view                                                         times; ours begin with Cav

Options may also come from -options_file FILE and from PETSC_OPTIONS.
Exit status: 0 solved, 2 bad input, 3 not converged."""


def option_names(command: str, constants: list[str]) -> list[str]:
    """Those that the command takes, with a material that has these constants."""
    own = [option for option in OPTIONS if command in option.commands]
    names = [option.name for option in own if option.name != "sweep_NAME"] + constants
    if command == "sweep":
        numbers = [option.name for option in own if option.value in ("X", "EVEN", "COUNT", "LIST")]
        names += [
            f"sweep_{name}"
            for name in (*numbers, *constants, "dead_load")
            if name != "ranks_per_case"
        ]
    return names


def _described(option: Option) -> str:
    name = f"  -cav_{option.name} {option.value}"
    default = f" (default: {option.default})" if option.default else ""
    return textwrap.fill(
        option.meaning + default,
        _LINE_WIDTH,
        initial_indent=f"{name:{_NAME_WIDTH}} ",
        subsequent_indent=" " * (_NAME_WIDTH + 1),
        break_on_hyphens=False,
    )


def help_text(command: str) -> str:
    lines = [f"usage: petsccav {command} [options]", "", COMMANDS[command]]
    for heading, group in _GROUPS.items():
        own = [option for option in group if command in option.commands]
        if own:
            lines += ["", f"{heading}:", *map(_described, own)]
    if command in MODELLING:
        lines.append(_PETSC_HELP)
    return "\n".join(lines)
