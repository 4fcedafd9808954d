"""A figure that needs no pyplot: it draws without a display, and shows itself in a notebook."""

import io
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from eadra_env.core.arrays import Array

COLUMN_IN = 4.4  # shrunk to a journal's column of 3.5 inches, its text has 8 points


class Picture(Figure):
    """A matplotlib `Figure`. A notebook shows a plain one only once pyplot has been set up."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        FigureCanvasAgg(self)

    def name_lines(self, lines: Sequence[Artist], names: Iterable[str]) -> None:
        """Put a legend beside the plots, or above a narrow one. Names never become a formula."""
        short = list(map(shortened, names))
        place: dict[str, Any] = {"loc": "outside right upper"}
        if self.get_figwidth() <= COLUMN_IN:
            across = max(1, 60 // (6 + max(map(len, short), default=0)))
            place = {"loc": "outside upper center", "ncols": across, "columnspacing": 1}
            self.set_figheight(self.get_figheight() + 0.19 * -(-len(short) // across))
        for text in self.legend(lines, short, frameon=False, fontsize=9, **place).get_texts():
            text.set_parse_math(False)

    def savefig(self, *args: Any, **options: Any) -> None:
        """A PDF gets TrueType fonts, since publishers refuse matplotlib's usual ones."""
        with rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # the tables have such a name in full
            super().savefig(*args, **options)

    def rgb_array(self) -> Array:
        """Draw it, as pixels of shape (height, width, 3)."""
        assert isinstance(self.canvas, FigureCanvasAgg)
        self.canvas.draw()
        return np.array(self.canvas.buffer_rgba())[..., :3].copy()

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def shortened(name: str) -> str:
    """Its end, which tells files and arguments apart."""
    return name if len(name) < 30 else f"...{name[-27:]}"
