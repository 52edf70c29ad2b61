"""Figures by name, at a stated size, as files."""

import io
import os
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.support.errors import InputError, checked_number, unknown_name
from bioenergetics_jax.support.staging import write_whole

FORMATS = ("pdf", "svg", "png")
MM_PER_INCH, NARROWEST_PANEL = 25.4, 0.4  # The second is in inches.
MOST_PIXELS = 10**8


def named_figure(name: str, record: Record) -> Figure:
    from bioenergetics_jax.report import figures

    spelled = str(name).lower().replace("-", "_")
    found = (
        [spelled]
        if spelled in figures.__all__
        else [n for n in figures.__all__ if n.startswith(spelled)]
    )
    if len(found) != 1:
        raise unknown_name("figure", name, figures.__all__)
    return getattr(figures, found[0])(SimpleNamespace(_record=record))


def resized(figure: Figure, width: float | None, height: float | None) -> Figure:
    """To so many mm. The panels shrink or stretch, and the margins keep room for their labels."""
    old = figure.get_size_inches()
    new = np.array(
        [
            np.nan if mm is None else checked_number(name, mm, 30, 1200, " mm") / MM_PER_INCH
            for name, mm in (("width", width), ("height", height))
        ]
    )
    boxes = (
        np.array([ax.get_position().get_points() for ax in figure.axes]) * old
    )  # [panel, end, axis]
    moved, scale = boxes.copy(), 1.0
    for axis, side in enumerate(("wide", "high")):
        edges = np.unique([0, *boxes[..., axis].round(6).ravel(), old[axis]])
        middles, spans = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        inside = ((boxes[:, :1, axis] < middles) & (middles < boxes[:, 1:, axis])).any(axis=0)
        margins, panels = spans[~inside].sum(), spans[inside].sum()
        least = NARROWEST_PANEL / np.diff(boxes[..., axis]).min()
        if np.isnan(new[axis]):
            scale = max(scale, least, 0.6 * axis) if width is not None else 1.0
            new[axis] = margins + scale * panels
        elif (scale := (new[axis] - margins) / panels) < min(least, 1):
            shortest = MM_PER_INCH * (margins + min(least, 1) * panels)
            raise InputError(f"This figure must be at least {np.ceil(shortest):.0f} mm {side}.")
        moved[..., axis] = np.interp(
            boxes[..., axis], edges, np.append(0, np.cumsum(spans * np.where(inside, scale, 1)))
        )
    figure.set_size_inches(tuple(new))
    for ax, (corner, opposite) in zip(figure.axes, moved / new, strict=True):
        ax.set_position((*corner, *(opposite - corner)))
    return figure


def write_figure(figure: Figure, path: str | os.PathLike, dpi: float = 300) -> None:
    if (kind := Path(path).suffix.lower()[1:]) not in FORMATS:
        raise InputError(f"A figure's file must end in .pdf, .svg or .png, and {path} does not.")
    checked_number("dpi", dpi, 30, int(np.sqrt(MOST_PIXELS / np.prod(figure.get_size_inches()))))
    # Journals refuse Type 3 fonts, and text that stays text can be edited.
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.fonttype": "none", "savefig.bbox": None}):
        figure.savefig(stream := io.BytesIO(), format=kind, dpi=dpi)
    write_whole(path, stream.getvalue())
