"""A Sphinx extension for what a reader can operate. Only the pages that need a script load it."""

import json
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.directives.patches import Figure
from sphinx.util.docutils import SphinxDirective

from tempcore.book import country_data
from tempcore.errors import TempcoreError

COUNTRY_SCRIPTS = (
    "combobox.js",
    "place_search.js",
    "country_map.js",
    "country_plots.js",
    "my_country.js",
)


def setup(app: Any) -> dict[str, bool]:
    """Register the extension."""
    app.add_directive("slider", Slider)
    app.add_directive("country-data", CountryData)
    app.connect("html-page-context", _add_scripts)
    return {"parallel_read_safe": True}


class Slider(Figure):
    """A figure with several frames, of which a slider shows one. Its argument is the first shown.

    `frames` is a JSON list of each frame's `value`, `uri` and `alt`, and `label` names the value.
    """

    option_spec = {"name": directives.unchanged, "label": directives.unchanged, "frames": str}

    def run(self) -> list[nodes.Node]:
        frames, label = json.loads(self.options.pop("frames")), self.options.pop("label")
        start = [frame["uri"] for frame in frames].index(self.arguments[0])
        control = f"{self.options['name']}-slider"
        figure: Any = super().run()[0]
        figure["classes"].append("slider")
        images = [nodes.image(uri=frame["uri"], alt=frame["alt"]) for frame in frames]
        images[start]["classes"].append("shown")
        values = [frame["value"] for frame in frames]
        # The script unhides the control, so that a page without scripts shows a plain figure.
        html = (
            f'<div class="slider-control" hidden data-values="{escape(json.dumps(values))}">'
            f'<label for="{escape(control)}">{escape(label)}</label>'
            f'<input id="{escape(control)}" type="range" min="0" max="{len(frames) - 1}" '
            f'value="{start}" autocomplete="off"><span aria-hidden="true"></span></div>'
        )
        figure[0:1] = [
            nodes.container("", *images, classes=["slider-frames"]),
            nodes.raw("", html, format="html"),
        ]
        return [figure]


class CountryData(SphinxDirective):
    """Puts the stored countries into the page itself: one opened from a disk may fetch nothing."""

    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        try:
            data = country_data.for_page(Path(self.env.relfn2path(self.arguments[0])[1]))
        except (TempcoreError, OSError, ValueError) as error:
            raise self.error(str(error)) from error
        # The site's search skips scripts, but reads hidden text.
        names = escape(", ".join(place["name"] for place in data["places"]))
        html = f"{country_data.as_script(data)}<p hidden>{names}</p>"
        return [nodes.raw("", html, format="html")]


def _add_scripts(app: Any, page: str, template: str, context: dict, tree: Any) -> None:
    body = context.get("body", "")
    if 'class="slider-control"' in body:
        app.add_js_file("slider.js", loading_method="defer")
    if 'id="country-data"' in body:
        (static := Path(app.outdir, "_static")).mkdir(exist_ok=True)
        plotly = files("plotly") / "package_data" / "plotly.min.js"
        (static / plotly.name).write_bytes(plotly.read_bytes())
        for script in (plotly.name, *COUNTRY_SCRIPTS):
            app.add_js_file(script, loading_method="defer")
        app.add_css_file("my_country.css")
