"""What all figures share."""

import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from petsccav.errors import ParameterError
from petsccav.files.atomic import PathLike, replacing

POINTS_PER_INCH = 72
MARGIN = 0.12  # inches round a figure, and between its parts
_DOTS_PER_INCH = 200  # 300 once a figure is reduced to the width of a page
_TRUETYPE = {"pdf.fonttype": 42, "ps.fonttype": 42}  # journals refuse the default, Type 3

SYMBOLS = {
    "eps": r"\varepsilon",
    "gamma": r"\gamma",
    "kappa": r"\kappa",
    "mu": r"\mu",
    "lambda_m": r"\lambda_m",
    "Jm": "J_m",
    "c10": "c_{10}",
    "c01": "c_{01}",
    "c20": "c_{20}",
    "c30": "c_{30}",
}

Caption = Sequence[Sequence[str]]  # lines of phrases; a line may be broken between two of them


def new_figure(width: float, height: float, layout: str) -> Figure:
    """With a canvas that can measure text, and needs no screen."""
    figure = Figure(figsize=(width, height), layout=layout)
    FigureCanvasAgg(figure)
    return figure


def save_figure(figure: Figure, path: PathLike) -> None:
    kind = Path(path).suffix[1:].lower()
    if kind not in figure.canvas.get_supported_filetypes():
        raise ParameterError("path", f"must end in .png, .pdf, .svg or the like, unlike {path}")
    with replacing(path) as scratch, rc_context(_TRUETYPE):
        figure.savefig(scratch, format=kind, dpi=_DOTS_PER_INCH)


def math_number(value: float, digits: int = 4) -> str:
    """For use between dollar signs, where 5e+03 would be set as the sum 5e + 03."""
    if not math.isfinite(value):
        return rf"\mathrm{{{value}}}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    rounded = float(f"{mantissa}e{exponent}")
    if 0.01 < abs(rounded) < 1e4 or rounded == 0:
        return f"{rounded + 0:.15g}"  # adding 0 takes the sign from -0
    factor = f"{float(mantissa):.15g}"
    power = f"10^{{{int(exponent)}}}"
    if factor in ("1", "-1"):
        return factor.removesuffix("1") + power
    return rf"{factor}{{\times}}{power}"


def plain_text(text: str) -> str:
    """A user's words, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def inches(artist: Artist) -> tuple[float, float]:
    """Its width and height."""
    box = artist.get_window_extent()
    return box.width / artist.figure.dpi, box.height / artist.figure.dpi


def add_title(figure: Figure, caption: Caption, width: float) -> Text:
    """Its lines are broken to this width in inches, which only a single phrase can exceed."""
    title = figure.suptitle("", fontsize="medium", linespacing=1.4)
    lines = []
    for phrases in caption:
        if not phrases:
            continue
        lines.append(phrases[0])
        for phrase in phrases[1:]:
            title.set_text(f"{lines[-1]}, {phrase},")
            if inches(title)[0] <= width:
                lines[-1] += f", {phrase}"
            else:
                lines[-1] += ","
                lines.append(phrase)
    title.set_text("\n".join(lines))
    return title
