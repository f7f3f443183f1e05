"""The colours and matplotlib settings that every figure shares."""

from typing import Any

import matplotlib as mpl
from cycler import cycler

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN = "#0072B2", "#D55E00", "#009E73"
ORANGE, SKY, PINK = "#E69F00", "#56B4E9", "#CC79A7"
PALETTE = [BLUE, VERMILION, GREEN, ORANGE, SKY, PINK]

RST, NST, TRUTH = BLUE, VERMILION, "#222222"
METHOD_COLOURS = {"RST-GAM": RST, "NST-GAM": NST, "truth": TRUTH}
HIGH, LOW = VERMILION, BLUE  # counts above and below expectation
NEUTRAL, OUTLINE = "#E3E3E3", "#777777"

SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"

SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "figure.constrained_layout.use": True,
    "figure.dpi": 80,
    "figure.figsize": (7, 4.2),
    "font.size": 9.5,
    "image.cmap": SEQUENTIAL,
    "legend.frameon": False,
    "savefig.dpi": 130,
}


def use_style() -> None:
    """Give your own matplotlib figures the look of the package's plots."""
    mpl.rcParams.update(SETTINGS)


def plain(text: object) -> str:
    """A label that matplotlib shows as written, instead of reading ``$...$`` as mathematics."""
    return "".join(c if c.isprintable() else " " for c in str(text)).replace("$", r"\$")
