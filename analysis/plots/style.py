"""The one look of every figure."""

import matplotlib as mpl
from cycler import cycler

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9")
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = COLOURS
GREY, INK = "#9a9a9a", "#222222"
DECADE_COLOURS = {1950: GREY, 1960: BLUE, 1970: ORANGE, 1980: GREEN, 1990: RED}
MARKERS = ("o", "^", "s", "D", "v", "P")
DECADE_MARKERS = {1950: "v", 1960: "o", 1970: "^", 1980: "s", 1990: "D"}

STYLE = {
    "figure.figsize": (7.2, 3.6),
    "figure.dpi": 130,
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.8,
    "lines.markersize": 4,
    "scatter.edgecolors": "none",
}


def colour_of_age(age_class: int) -> str:
    return (PURPLE, BLUE, ORANGE, GREEN, RED, SKY)[age_class % 6]


def use_style() -> None:
    mpl.rcParams.update(STYLE)  # type: ignore[arg-type]
