"""A report's sentences. Each is a template whose fields name entries of the report's numbers.

No number, and no text from the data, enters a template. So `fill` is the one place where they are
written out, and a page can escape and mark each of them there.
"""

import re
from collections.abc import Callable
from typing import Any

from tempcore.outputs.summary import ordinal
from tempcore.report.numbers import SHOWN_DECIMALS, Numbers, Report
from tempcore.report.outlook import FEWEST_YEARS, YEARS_FITTED
from tempcore.series import FULL_MONTH_NAMES

FIELD = re.compile(r"\{([\w.]+)(?::(\w+))?\}")
# The book's trials of the real record show this.
LOW_OVER_LAND = "Over land, past records came more often than such chances said."


def _degrees(value: float, sign: str = "") -> str:
    return f"{value:{sign}z.{SHOWN_DECIMALS}f}".replace("-", "−")


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def _chance(share: float) -> str:
    return "under 1 %" if share < 0.01 else "over 99 %" if share > 0.99 else _percent(share)


FORMATS: dict[str | None, Callable[[Any], str]] = {
    None: str,
    "signed": lambda value: _degrees(value, "+"),
    "size": lambda value: _degrees(abs(value)),
    "count": "{:,}".format,
    "ordinal": ordinal,
    "percent": _percent,
    "chance": _chance,
    "period": lambda years: years.replace("-", "–"),
}


def fill(template: str, numbers: Numbers, mark: Callable[[str, str], str] | None = None) -> str:
    """The template with its fields written out. `mark` may wrap each, given its key and its text.

    >>> fill("{rows.1.a:signed} °C", {"rows": [{}, {"a": -0.25}]})
    '−0.250 °C'
    """

    def written(field: re.Match) -> str:
        value: Any = numbers
        for part in field[1].split("."):
            value = value[int(part) if part.isdecimal() else part]
        text = FORMATS[field[2]](value)
        return mark(field[1], text) if mark else text

    return FIELD.sub(written, template)


def report_text(report: Report) -> str:
    """A report in plain sentences.

    Parameters:
        report: The outcome of `monthly_report`.
    Returns:
        A line each for what was averaged, any cautions, the month, the stations, the season, the
        year, its outlook and other groups' values.
    """
    numbers = report.numbers
    parts = (cautions, month, stations, season, year, outlook, published)
    lines = ["{caption}", *(" ".join(part(numbers)) for part in parts)]
    return fill("\n".join(filter(None, lines)), numbers)


def cautions(numbers: Numbers) -> list[str]:
    """What a reader must know before quoting the month."""
    said = ["SIMULATED DATA: this is not the real Earth."] * numbers["simulated"]
    said += ["The fit did not converge."] * (not numbers["converged"])
    lack = "{shortfall}" if numbers["shortfall"] else "too few reports to trust"
    if numbers["provisional"]:
        said.append(f"{{month_name}} is provisional, and is not ranked: it has {lack}.")
    elif numbers["shortfall"]:
        said.append(f"{{month_name}} has {lack}.")
    if not numbers["counts"] and not numbers["provisional"]:
        said.append(
            "{month_name} is not ranked: in its year, data constrain under half of the area, or "
            "the area had no station yet."
        )
    if numbers["land_until"]:
        said.append(
            "The sea's record ends with this month. The land's runs to {land_until}: for that, "
            "report on a country or give --surface land."
        )
    return said


def amount(numbers: Numbers, value: str, error: str, form: str = "signed") -> str:
    """A template for one of the numbers in °C, with its uncertainty if it has one."""
    return f"{{{value}:{form}}}" + f" ± {{{error}:size}}" * (numbers[error] is not None) + " °C"


def month(numbers: Numbers) -> list[str]:
    """The month's anomaly, its change and its rank."""
    place = int(numbers["month"][-2:]) - 1
    name, before = FULL_MONTH_NAMES[place], FULL_MONTH_NAMES[place - 1]
    line = f"{{month_name}} was {amount(numbers, 'anomaly', 'uncertainty')}"
    line += " against {baseline:period}"
    if (change := numbers["change"]) is not None:
        size = amount(numbers, "change", "change_uncertainty", "size")
        moved = f"{'down' if change < 0 else 'up'} {size}"
        line += f", {moved if round(change, SHOWN_DECIMALS) else 'unchanged'} from {before}"
    said = [f"{line}.", *_ranking(numbers, "", name)]
    if numbers["correction"] is not None:
        said.append("Corrections for breaks add {correction:signed} °C to this year's anomalies.")
    return said


def stations(numbers: Numbers) -> list[str]:
    """What the month rests on."""
    count, said = numbers["n_stations"], []
    if count:
        said.append(f"{{n_stations:count}} land station{'s' * (count > 1)} in the area reported.")
    elif count == 0 and numbers["surface"] != "ocean":
        said.append("No land station in the area reported, so the value rests on other data.")
    if numbers["constrained_share"] is not None:
        said.append("Data constrain {constrained_share:percent} of the area.")
    return said + ["The result has no error bar for this month."] * (numbers["uncertainty"] is None)


def season(numbers: Numbers) -> list[str]:
    """The last season's anomaly and rank."""
    return _months(numbers, "season")


def year(numbers: Numbers) -> list[str]:
    """The year so far, and its rank."""
    return _months(numbers, "year_to_date")


def outlook(numbers: Numbers) -> list[str]:
    """How the year may end, unless it has."""
    if numbers["month"].endswith("-12"):
        return []
    if numbers["chance_warmest_year"] is None:
        return [
            "No chance of a warmest year is given: all of this year's months must count, and so "
            f"must {FEWEST_YEARS} of the {YEARS_FITTED} years before it."
        ]
    return [
        f"{{year}} is heading for {amount(numbers, 'expected_year', 'expected_year_uncertainty')}.",
        "The chance that it ends as the warmest year until then, above "
        "{warmest_years.0.year}'s {warmest_years.0.anomaly:signed} °C, is "
        "{chance_warmest_year:chance}.",
        *[LOW_OVER_LAND] * (numbers["surface"] == "land" and not numbers["simulated"]),
    ]


def published(numbers: Numbers) -> list[str]:
    """Other groups' values for the month."""
    if not (rows := numbers["published"]):
        none = "None of the published series is of this area and element."
        return [none] * (rows is not None)
    values = [
        f"{{published.{i}.name}} "
        + (
            f"{{published.{i}.missing}}"
            if row["missing"]
            else f"{{published.{i}.anomaly:signed}} °C"
        )
        for i, row in enumerate(rows)
    ]
    return [f"Other groups, against {{baseline:period}}: {'; '.join(values)}."]


def _months(numbers: Numbers, key: str) -> list[str]:
    if numbers[key] is None:
        return [f"There is no mean of {{{key}_name}}, as a month is missing."]
    line = f"{{{key}_name}} averaged {amount(numbers, key, f'{key}_uncertainty')}."
    months = " to ".join(re.findall("[A-Z][a-z]+", numbers[f"{key}_name"]))
    what = "year" if months == "January to December" else months
    unranked = "It is not ranked: its months must all count, and so must those of an earlier year."
    return [line, *(_ranking(numbers, f"{key}_", what) or [unranked])]


def _listed(key: str, years: list[int]) -> str:
    *first, last = (f"{{{key}.{i}}}" for i in range(len(years)))
    return f"{', '.join(first)} and {last}" if first else last


def _ranking(numbers: Numbers, prefix: str, what: str) -> list[str]:
    """Where a month, or a run of months, stands among the earlier years."""
    own = {
        key.removeprefix(prefix): each for key, each in numbers.items() if key.startswith(prefix)
    }
    if (rank := own["rank"]) is None:
        return []
    ties, year = own["tied_with"], own["last_year"]
    coolest = rank > 1 and rank + len(ties) == own["rank_of"]
    place = "warmest" if rank == 1 else "coolest" if coolest else "{rank:ordinal} warmest"
    line = f"That is the {'joint ' * bool(ties)}{place} {what}"
    line += " of {rank_of} in {first_year}–{last_year}"
    if ties:
        line += f", tied with {_listed('tied_with', ties)}"
    for word in ("warmest", "coolest"):
        # A lead over one year is no news, and a record needs no "since".
        if (since := own[f"{word}_since"]) and since < year - 2 and rank > 1 and not coolest:
            line += f", and the {word} {what} since {{{word}_since}}"
    said = [f"{line}."]
    if level := own["level_with"]:
        said.append(f"To three decimals it is level with {_listed('level_with', level)}.")
    if own["rank_best"] != own["rank_worst"]:
        said.append(
            "Within the errors it ranks from {rank_best:ordinal} to {rank_worst:ordinal} warmest."
        )
    if rank > 1 or not ties:
        which = "next warmest" if rank == 1 else "warmest"
        said.append(f"The {which} was {{record:signed}} °C, in {{record_year}}.")
    return [each.replace("{", "{" + prefix) for each in said]
