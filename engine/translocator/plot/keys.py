"""The key and the legend beside a map."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D, ScaledTranslation, Transform

from translocator.plot.canvas import INK, PLAIN, figure_of
from translocator.plot.colours import Palette

KEY_HEIGHT = 2.05  # inches, with its title and labels


def corner_panel(axes: Sequence[Axes]) -> Axes:
    """The panel at the top right."""
    return max(axes, key=lambda ax: (round(ax.get_position().x1, 2), ax.get_position().y1))


def _beside(ax: Axes) -> Transform:
    """Inches from the panel's top right corner."""
    to_page: Any = ax.transAxes
    return Affine2D() + figure_of(ax).dpi_scale_trans + ScaledTranslation(1, 1, to_page)


def draw_colour_key(ax: Axes, palette: Palette, n: Any, k: Any) -> None:
    """Every colour there could be, with a dot for each strategy on the map."""
    key = ax.inset_axes((0.72, -1.55, 1.25, 1.25), transform=_beside(ax))
    fraction, moved = np.meshgrid(
        np.linspace(0, 1, 64), np.linspace(palette.fewest, palette.most, 64)
    )
    extent = (-4, 104, palette.fewest, palette.most)
    key.imshow(palette.at(fraction, moved), origin="lower", extent=extent, aspect="auto")
    some = n + k > 0
    size = float(np.clip(200 / max(len(n), 1), 0.2, 7))
    key.scatter(100 * n[some] / (n + k)[some], (n + k)[some], size, color=INK, linewidths=0)
    key.set(xlim=extent[:2], ylim=extent[2:], xticks=[0, 50, 100])
    key.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    key.tick_params(labelsize=8, length=2)
    key.set_title("(males, females)", size=9)
    key.set_xlabel("% males", size=8)
    key.set_ylabel("animals moved", size=8)


def draw_legend(ax: Axes, entries: list[Patch], below: float, side: float = 0.15) -> None:
    """`below` and `side` are inches from the panel's top right corner."""
    if entries:
        legend = ax.legend(
            handles=entries,
            loc="upper left",
            bbox_to_anchor=(side, -below),
            bbox_transform=_beside(ax),
            frameon=False,
            fontsize=8,
            handleheight=1.3,
            labelspacing=0.3,
        )
        for text in legend.get_texts():
            text.set(**PLAIN)
