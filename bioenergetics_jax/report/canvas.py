"""What the figures share. Nothing here touches pyplot or the user's matplotlib settings."""

import io
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from PIL import Image

from bioenergetics_jax.fitting.record import INTERVAL
from bioenergetics_jax.fitting.record import Fitted as Fitted
from bioenergetics_jax.support.errors import InputError

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, ORANGE, GREEN, RED, PINK = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7"
GREY, INK = "#8a8a8a", "#222222"
COLOURS = BLUE, RED, GREEN, ORANGE, PINK, INK
WIDTH = 7.6  # inches
DOTS_PER_INCH = 130
TEXT, SMALL = 9.5, 8.5  # points
MONTHS = "JFMAMJJASOND"
AGE = "Age (years since hatching)"


class NotApplicable(InputError):
    """This fit lacks what a figure shows."""


def require(holds: object, lack: str) -> None:
    if not holds:
        raise NotApplicable(f"This figure does not apply: {lack}.")


class Sheet(Figure):
    """A figure that a notebook shows without pyplot."""

    def draw(self, renderer: Any) -> None:
        for text in self.findobj(Text):  # A $ in a user's label is no mathematics.
            text.set_parse_math(False)
        super().draw(renderer)

    def _repr_png_(self) -> bytes:
        return png(pixels(self))


def pixels(figure: Figure) -> np.ndarray:
    """[row, column, RGBA]. Drawn once, where `savefig` may draw twice."""
    figure.set_dpi(DOTS_PER_INCH)
    (canvas := FigureCanvasAgg(figure)).draw()
    return np.asarray(canvas.buffer_rgba())


def png(image: np.ndarray) -> bytes:
    Image.fromarray(image).convert("RGB").save(stream := io.BytesIO(), "png", compress_level=3)
    return stream.getvalue()


def panels(
    count: int = 1, across: int | None = None, height: float = 2.7, gap: float = 0.75
) -> tuple[Figure, list[Axes]]:
    """Margins are fixed, in inches, since fitting them to the labels doubles the drawing time."""
    across = across or count
    down, left, below, above = -(-count // across), min(gap + 0.05, 0.8), 0.52, 0.3
    width, tall = (WIDTH - left - 0.15 - gap * (across - 1)) / across, height + below + above
    figure, axes = sheet(down * tall), []
    for row, column in (divmod(i, across) for i in range(count)):
        x, y = left + column * (width + gap), (down - 1 - row) * tall + below
        box = x / WIDTH, y / (down * tall), width / WIDTH, height / (down * tall)
        axes.append(panel(figure, box, bins=6 if across < 3 else 3))
    return figure, axes


def sheet(height: float) -> Figure:
    return Sheet((WIDTH, height), facecolor="white", layout="none")  # type: ignore[arg-type]


def panel(figure: Figure, box: tuple[float, float, float, float], bins: int) -> Axes:
    ax = figure.add_axes(box)
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=SMALL, length=3)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(tick))
    return ax


def tick(value: float, _: object = None) -> str:
    for size, suffix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if 1e15 > abs(value) >= max(size, 1e4):
            return f"{value / size:g}{suffix}"
    return f"{value:g}".replace("-", "\N{MINUS SIGN}")


def logarithmic(ax: Axes, which: str, low: float, high: float) -> None:
    getattr(ax, f"set_{which}scale")("log")
    getattr(ax, f"set_{which}lim")(low, high)
    axis = getattr(ax, f"{which}axis")
    if high < 4 * low:
        axis.set_major_locator(MaxNLocator(3))
    else:
        subs = (1, 3) if high < 100 * low else (1,)
        axis.set_major_locator(LogLocator(subs=subs, numticks=5 if high < 1e8 * low else 3))
    axis.set_major_formatter(FuncFormatter(tick))
    axis.set_minor_locator(NullLocator())


def label(ax: Axes, x: str = "", y: str = "", title: str = "") -> None:
    ax.set_xlabel(x, fontsize=TEXT)
    ax.set_ylabel(y, fontsize=TEXT)
    ax.set_title(title, fontsize=TEXT, loc="left", y=1.0)  # A given y saves measuring the ticks.


def colours(count: int) -> list[Any]:
    return list(
        COLOURS[:count]
        if count <= len(COLOURS)
        else colormaps["turbo"](np.linspace(0.05, 0.95, count))
    )


def as_written(text: object) -> str:
    """A user's label, which matplotlib would drop if it began with _."""
    return f" {text}"


def legend(ax: Axes, where: str = "upper left", **style: Any) -> None:
    box = ax.legend(loc=where, fontsize=SMALL, framealpha=0.8, edgecolor="none", **style)  # type: ignore[call-overload]
    for handle in box.legend_handles:
        if handle.get_linestyle() == "None":  # Faint dots need to be seen in the key.
            handle.set(alpha=1, markersize=5)


def dots(ax: Axes, x: Any, y: Any, color: str = GREY, among: int = 0, **style: Any) -> None:
    """Smaller and fainter the more there are, so that a crowd shows its density."""
    crowd = max(among, len(x), 1)
    size, alpha = np.clip([30 / crowd**0.3, 12 / crowd**0.45], [1.8, 0.1], [5, 0.8])
    ax.plot(x, y, "o", color=color, ms=size, mew=0, alpha=alpha, rasterized=True, **style)


def band(ax: Axes, x: Any, draws: Any, color: str = BLUE, **style: Any) -> None:
    """The median of [draw, x], within its 90% interval."""
    lower, middle, upper = np.quantile(draws, [INTERVAL[0], 0.5, INTERVAL[1]], axis=0)
    if len(draws) > 1:
        ax.fill_between(x, lower, upper, color=color, alpha=0.25, lw=0, zorder=2.5)
    ax.plot(x, middle, color=color, **{"lw": 1.6, "zorder": 3, **style})


def frame(ax: Axes, values: Any) -> None:
    """Sets the vertical range so that a few wild values do not flatten the rest."""
    low, high = np.nanquantile(values, [0.003, 0.997])
    margin = 0.12 * (high - low) or 1
    ax.set_ylim(low - margin, high + margin)


def by_month(ax: Axes) -> None:
    ax.set_xlim(0, 1)
    ax.set_xticks((np.arange(12) + 0.5) / 12, MONTHS)
