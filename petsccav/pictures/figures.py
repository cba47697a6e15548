"""What all figures share."""

from pathlib import Path

from matplotlib.figure import Figure

from petsccav.errors import ParameterError
from petsccav.files.atomic import PathLike, replacing


def save_figure(figure: Figure, path: PathLike) -> None:
    kind = Path(path).suffix[1:].lower()
    if kind not in figure.canvas.get_supported_filetypes():
        raise ParameterError("path", f"must end in .png, .pdf, .svg or the like, unlike {path}")
    with replacing(path) as scratch:
        figure.savefig(scratch, format=kind, dpi=150)


def math_number(value: float, digits: int = 4) -> str:
    """For use between dollar signs."""
    if 0.05 <= abs(value) < 1e4 or value == 0:
        return f"{value:.{digits}g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    factor = "" if float(mantissa) == 1 else rf"{float(mantissa):.{digits}g}{{\times}}"
    return f"{factor}10^{{{int(exponent)}}}"


def plain_text(text: str) -> str:
    """A user's words, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")
