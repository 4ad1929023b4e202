"""A presentation as HTML."""

import base64
import io
import warnings
from importlib.resources import files

import jinja2

from dormant.presenting.assumptions import assumptions
from dormant.presenting.parts import Plot, Presentation
from sim.files import PathLike, write_atomically
from sim.text import printable

_WIDTH = 7.6  # inches


def write_page(shown: Presentation, path: PathLike, command: str | None) -> None:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: "\n".join(map(printable, str(value).split("\n"))),
    )
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    page = environment.from_string(template).render(
        shown=shown,
        plots=[(plot.caption, _image(plot)) for plot in shown.plots()],
        assumptions=_assumptions(shown),
        command=command,
    )
    write_atomically(path, page)


def _assumptions(shown: Presentation) -> dict[str, list[str]]:
    """What all scenarios share, under the name "", and then what sets each apart."""
    scenarios = {"": shown.described} if shown.described else shown.scenarios
    each = {name: assumptions(scenario) for name, scenario in scenarios.items()}
    first = next(iter(each.values()), [])
    shared = [text for text in first if all(text in texts for texts in each.values())]
    apart = {name: [text for text in texts if text not in shared] for name, texts in each.items()}
    return {"": [*shared, *shown.assumptions]} | {k: texts for k, texts in apart.items() if texts}


def _image(plot: Plot) -> str:
    """The plot as a data URI. As an image, an SVG runs nothing and shares no ids with the page."""
    import matplotlib.style
    from matplotlib.figure import Figure

    stream = io.BytesIO()
    settings = {"svg.fonttype": "none", "svg.hashsalt": "dormant", "font.size": 9.5}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets the text
        figure = Figure(figsize=(_WIDTH, plot.height), layout="constrained")
        plot.draw(figure.subplots())
        figure.savefig(stream, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(stream.getvalue()).decode()}"
