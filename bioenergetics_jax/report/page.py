"""report.html: one file that opens offline, with no scripts."""

import base64
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from html import escape
from importlib.resources import files
from pathlib import Path

import matplotlib.style
import numpy as np

from bioenergetics_jax.report import canvas
from bioenergetics_jax.report.canvas import Fitted, NotApplicable
from bioenergetics_jax.report.contents import Chart, Part, sections
from bioenergetics_jax.report.listings import caution
from bioenergetics_jax.report.markup import folded, items, tag
from bioenergetics_jax.support.errors import is_strict, warn

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_report(fit: Fitted, path: Path) -> None:
    record, absent = fit._record, list[str]()
    # A user's own style could hide the data. One image is compressed while the next is drawn.
    with matplotlib.style.context("default"), ThreadPoolExecutor(1) as compressor:
        rendered = {
            title: [_render(fit, part, absent, compressor) for part in parts]
            for title, parts in sections(record).items()
        }
    bodies = {
        title: "\n".join(each if isinstance(each, str) else each.result() for each in parts if each)
        for title, parts in rendered.items()
    }
    if absent:
        bodies["Checks"] += folded("Figures that do not apply to this fit", items(absent))
    bodies = {title: body for title, body in bodies.items() if body}
    links = " ".join(f'<a href="#{title.lower()}">{title}</a>' for title in bodies)
    headed = (f'<h2 id="{title.lower()}">{title}</h2>\n{body}' for title, body in bodies.items())
    title = f"Growth and consumption: {record.model.name[:200]}"
    sources = ", ".join(file.name for file in record.data.files.values())
    lines = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        tag("title", title),
        f"<style>{files(__package__).joinpath('style.css').read_text('utf-8')}</style>",
        "<main>",
        tag("h1", title),
        tag("p", f"Fitted to {sources}.", "note"),
        f"<nav>{links}</nav>",
        *headed,
        "</main>\n</html>\n",
    ]
    path.write_text("\n".join(lines), encoding="utf-8", errors="replace")


def _render(fit: Fitted, part: Part, absent: list[str], compressor: Executor) -> str | Future[str]:
    name = part.title if isinstance(part, Chart) else part.__name__.strip("_").capitalize()
    try:
        if not isinstance(part, Chart):
            return part(fit._record)
        return compressor.submit(_figure, part, canvas.pixels(part.draw(fit)))
    except NotApplicable as lack:
        absent.append(f"{name}: {str(lack).partition(': ')[2]}")
        return ""
    except Exception as error:  # One broken part must not cost the user a long fit.
        if is_strict():
            raise
        message = f"The report lacks '{name}', which failed ({type(error).__name__}: {error})."
        warn(message)
        return caution(message)


def _figure(chart: Chart, pixels: np.ndarray) -> str:
    name, image = chart.title, base64.b64encode(canvas.png(pixels)).decode()
    return (
        f'<figure><img alt="{escape(name)}" src="data:image/png;base64,{image}">'
        f"<figcaption>{tag('b', name + '.')} {escape(chart.caption)}</figcaption></figure>"
    )
