"""The page of a report."""

import base64
import io
import warnings
from collections.abc import Iterable
from importlib.resources import files

import jinja2
from jinja2.runtime import Markup

from dormant.report.figures import Plot
from sim.mechanisms.describing import assumptions
from sim.presenting.html import table_html
from sim.presenting.parts import Presentation
from sim.text import printable

_WIDTH = 7.6  # inches


def page_of(shown: Presentation, plots: Iterable[Plot], command: str | None) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_printable,
    )
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        shown=shown,
        plots=[(plot.caption, _image(plot)) for plot in plots],
        tables=[
            (len(table.kept(table.report_rows)), table_html(table, table.report_rows))
            for table in shown.tables
            if table.rows
        ],
        assumptions=_assumptions(shown),
        command=command,
    )


def _printable(value: object) -> str:
    """Text with its control characters written out. HTML that is marked as safe stays so."""
    if isinstance(value, Markup):
        return value
    return "\n".join(map(printable, str(value).split("\n")))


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
