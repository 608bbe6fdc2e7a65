"""A report as one page that needs no other file, and as JSON."""

import base64
import html
import io
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from matplotlib.figure import Figure

from tempcore.errors import TempcoreError
from tempcore.outputs import OutputFolder
from tempcore.plots.printing import Printing
from tempcore.report import wording
from tempcore.report.figures import FIGURES, draw_figures
from tempcore.report.numbers import Numbers, Report

FORMATS = ("png", "svg", "pdf")
DOTS_PER_INCH = 220
STYLE = """
body { font: 1rem/1.5 system-ui, sans-serif; color: #22272e; background: #fff; max-width: 40rem;
  margin: 0 auto; padding: 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.45rem; line-height: 1.25; margin: .5rem 0 }
h2 { font-size: 1.15rem; margin: 1.8rem 0 .3rem; padding-top: .6rem; border-top: 1px solid #d9dde2 }
p { margin: .5rem 0 }
.headline { font-size: clamp(1.6rem, 8vw, 2.4rem); font-weight: 700; margin: 0 }
.caution { border-left: 4px solid #d55e00; background: #fdf1e8; padding: .5rem .8rem }
data[value="chance_warmest_year"] { font-weight: 700; white-space: nowrap }
figure { margin: 1rem 0 }
img { display: block; width: 100% }
figcaption, footer { font-size: .85rem; color: #4a525c }
ul { padding-left: 1.2rem }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: right; padding: .2rem .5rem; border-bottom: 1px solid #d9dde2 }
tr > :first-child { text-align: left }
@page { margin: 15mm }
@media print {
  html { font-size: 10pt }
  body { max-width: none; padding: 0 }
  figure { max-width: 115mm; margin: .5rem auto }
  section, figure, table { break-inside: avoid }
  h2 { margin-top: 1rem; break-after: avoid }
}
"""
# Whatever a name from the data holds, the page may run no script and load nothing.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def write_report(
    report: Report,
    out: str | Path,
    *,
    title: str | None = None,
    figure_format: str | None = None,
    inputs: Iterable[str | Path | None] = (),
) -> None:
    """Write a report's page, `index.html`, and its numbers, `report.json`.

    Parameters:
        report: The outcome of `monthly_report`.
        out: The folder. No file in it that tempcore did not write is replaced.
        title: A heading in place of the area's name.
        figure_format: "png", "svg" or "pdf", to write each figure as a file of its own too.
        inputs: The files and folders that the report was made from, which are never replaced.
    """
    if figure_format not in (None, *FORMATS):
        raise TempcoreError(f"the format is one of {', '.join(FORMATS)}, not {figure_format!r}")
    optional = [f"report_{name}.{kind}" for name in FIGURES for kind in FORMATS]
    folder = OutputFolder(Path(out), ["index.html", "report.json"], clears=optional, inputs=inputs)
    numbers = report.numbers | {"title": title or report.numbers["area"]}
    figures = draw_figures(report)
    with folder.staged() as staged:
        (staged / "index.html").write_text(page(numbers, figures), encoding="utf-8")
        (staged / "report.json").write_text(json.dumps(numbers, indent=1) + "\n", encoding="utf-8")
        if figure_format:
            for name, figure in figures.items():
                Printing(figure_format, title).save(figure, staged, f"report_{name}", report.result)


def page(numbers: Numbers, figures: Mapping[str, Figure]) -> str:
    """The page. Each entry of `numbers` stands in a `<data>` element whose value is its key."""

    def figure(name: str) -> str:
        if name not in figures:
            return ""
        figures[name].savefig(png := io.BytesIO(), format="png", dpi=DOTS_PER_INCH)
        source = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
        alt, caption = FIGURES[name]
        return (
            f'<figure><img alt="{alt}" src="{source}"><figcaption>{caption}</figcaption></figure>'
        )

    def section(heading: str, sentences: list[str], *more: str) -> str:
        text = f"<section><h2>{heading}</h2><p>{' '.join(sentences)}</p>{''.join(more)}</section>"
        return text * bool(sentences)

    outlook = f"<p>{' '.join(wording.outlook(numbers))}</p>"
    notices = "".join(f"<li>{{notices.{i}}}</li>" for i in range(len(numbers["notices"])))
    body = [
        "<main><h1>{title}: {month_name}</h1>",
        f'<p class="headline">{wording.amount(numbers, "anomaly", "uncertainty")}</p>',
        *(f'<p class="caution">{each}</p>' for each in wording.cautions(numbers)),
        f"<p>{' '.join(wording.month(numbers))}</p>",
        *(f"<p>{each}</p>" for each in wording.published(numbers)),
        figure("map") or "<p>The month is not mapped ({no_map}).</p>",
        figure("history"),
        section("The last season", wording.season(numbers)),
        section("The year", wording.year(numbers), outlook, figure("year"), _warmest(numbers)),
        section("The data", wording.stations(numbers), figure("stations")),
        "</main><footer><h2>Notes</h2><p>{caption} {rule}. Ranks and the outlook leave out the "
        "months after this one. Each ± is the half-width of a 95 % interval. That of the year's "
        "outlook is for the weather to come, and any other is for the errors of the data. Made by "
        f"tempcore {{tempcore_version}}.</p><ul>{notices}</ul></footer>",
    ]
    # A line never breaks between a number and its error or its unit.
    template = re.sub(" (?=[±°%])|(?<=±) ", "&nbsp;", "\n".join(body))
    filled = wording.fill(
        template,
        numbers,
        lambda key, text: f'<data value="{key}">{html.escape(text)}</data>',
    )
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">\n'
        f"<title>{html.escape(wording.fill('{title}: {month_name}', numbers))}</title>\n"
        f'<link rel="icon" href="data:,"><style>{STYLE}</style></head>\n'
        f"<body>\n{filled}\n</body></html>\n"
    )


def _warmest(numbers: Numbers) -> str:
    columns = {"year": "Warmest earlier years", "anomaly:signed": "Whole year (°C)"}
    if not numbers["month"].endswith("-12"):
        columns["to_date:signed"] = "To this month (°C)"
    rows = [
        "".join(f"<td>{{warmest_years.{i}.{field}}}</td>" for field in columns)
        for i in range(len(numbers["warmest_years"]))
    ]
    head = "".join(f"<th>{name}</th>" for name in columns.values())
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in (head, *rows))}</table>" * bool(rows)
