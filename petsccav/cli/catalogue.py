"""Every command and option, for -help and for catching misspellings."""

from typing import NamedTuple

SOLVING = ("solve", "sweep")

COMMANDS = {
    "solve": "Minimise the integral of W(grad u) over the ring eps < |x| < gamma,\n"
    "with det grad u > 0, u given on the outer circle and the cavity free of traction.",
    "sweep": "Solve a grid or a table of cases. Run the same command again to resume it.",
    "plot": "Draw a saved solution (.npz) or a sweep (.csv), named first or by -cav_load.",
    "reproduce": "Compute the experiments of Wei and Li (arXiv:1703.10939), or one named first.",
    "benchmark": "Measure speed, scaling and memory. It starts the ranks that it needs by itself.",
}


class Option(NamedTuple):
    name: str
    value: str
    default: str
    meaning: str
    commands: tuple[str, ...] = SOLVING


OPTIONS = [
    Option("eps", "X", "1e-4", "radius of the defect"),
    Option("gamma", "X", "1", "radius of the ring"),
    Option("stretch", "L1[,L2]", "2.4,2", "boundary stretches; one value is a radial load"),
    Option("boundary", "KIND", "affine", "affine, or radial-ellipse: points move along their rays"),
    Option("matrix", "A11,A12,A21,A22", "", "u = A x on the boundary, in place of a stretch"),
    Option("boundary_file", "FILE.csv", "", "boundary points: theta or x,y, and u1,u2"),
    Option("boundary_values", "KIND", "position", "what u1,u2 are: position or displacement"),
    Option("boundary_smoothing", "auto|K", "none", "fit those points with wavenumbers up to K"),
    Option("material", "NAME", "power-law", "power-law, neo-hookean, varga, or FILE.py:NAME"),
    Option("p", "X", "1.5", "power-law: the exponent in kappa |F|^p + h(det F)"),
    Option("kappa", "X", "2/3", "power-law: the factor"),
    Option("mu", "X", "1", "neo-hookean and varga: the shear modulus"),
    Option("lame", "X", "1", "neo-hookean and varga: the first Lame constant"),
    Option("scheme", "NAME", "graded", "graded, or wei-li: the paper's, with N = 16 and M = 32"),
    Option("rtol", "X", "1e-8", "relative accuracy wanted in the energy and both semi-axes"),
    Option("N", "EVEN", "automatic", "fix the Fourier resolution; accuracy is then unchecked"),
    Option("M", "COUNT", "automatic", "fix the radial resolution; accuracy is then unchecked"),
    Option("N_quad", "COUNT", "2N in wei-li", "the paper's N': quadrature angles"),
    Option("M_quad", "COUNT", "8M in wei-li", "the paper's M': quadrature radii, less one"),
    Option("sweep_stretch", "VALUES", "", "values of l1, as a,b,c or start:stop:count", ("sweep",)),
    Option("sweep_ratio", "VALUES", "1", "values of l1 / l2", ("sweep",)),
    Option("sweep_eps", "VALUES", "", "values of eps", ("sweep",)),
    Option("cases", "FILE.csv", "", "any of eps,gamma,stretch1,stretch2,p,kappa", ("sweep",)),
    Option("ranks_per_case", "COUNT", "1", "ranks that work on one case together", ("sweep",)),
    Option("output", "FILE.json", "", "write the result", ("solve", "benchmark")),
    Option("output", "FILE.csv", "", "write the rows there, and not on the screen", ("sweep",)),
    Option("output", "FOLDER", "reproduction", "for the report, figures and data", ("reproduce",)),
    Option("save", "FILE.npz", "", "store the solution; a sweep numbers its files"),
    Option("vtk", "FILE.vtu", "", "write fields for ParaView; a sweep numbers its files"),
    Option("load", "FILE.npz", "", "start from a stored solution; its problem is not adopted"),
    Option("load", "FILE", "", "the solution or sweep to draw", ("plot",)),
    Option("plot", "FILE.png", "", "draw the result (.png, .pdf or .svg)", (*SOLVING, "benchmark")),
    Option("plot", "FILE.png", "beside the input", "the picture (.png, .pdf or .svg)", ("plot",)),
    Option("plot_diagnostics", "BOOL", "true", "draw the coefficients too", ("solve", "plot")),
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
        "all",
        "any of cold, process, sweep_case, sweep_ranks, gradient_ranks, "
        "solve_ranks, large_memory, growth and memory",
        ("benchmark",),
    ),
]

_PETSC_HELP = """
Options may also come from -options_file FILE and from PETSC_OPTIONS. PETSc's own apply, such as
  -tao_type bnls|blmvm, -tao_monitor, -tao_max_it, -tao_gatol    the minimisation
  -snes_monitor, -snes_converged_reason, -snes_max_it, -snes_atol    Broyden's method
  -ksp_monitor, -ksp_type, -pc_type    matrix-free solves with the Hessian
  -log_view    times for the stages and events whose names begin with Cav

Exit status: 0 solved, 2 bad input, 3 not converged."""


def help_text(command: str) -> str:
    lines = [f"usage: petsccav {command} [options]", "", COMMANDS[command], ""]
    for option in OPTIONS:
        if command in option.commands:
            default = f" (default: {option.default})" if option.default else ""
            lines.append(f"  {f'-cav_{option.name} {option.value}':29} {option.meaning}{default}")
    return "\n".join(lines + [_PETSC_HELP] * (command in SOLVING))
