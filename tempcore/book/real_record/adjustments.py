"""What homogenising does: unadjusted against adjusted GHCN, with and without the scalpel."""

import pandas as pd

from tempcore import series
from tempcore.berkeley.scalpel import STEP
from tempcore.book.real_record.curves import DECADES, RMS, compare
from tempcore.book.real_record.folder import Folder
from tempcore.book.real_record.inputs import Inputs
from tempcore.plots.real_record import comparison_figure


def write(inputs: Inputs, folder: Folder) -> None:
    """The four land series, measured against the default: unadjusted, with the scalpel."""
    default = folder.uses("unadjusted, scalpel", inputs.land())
    results = {}
    for label, source, scalpel in (
        ("unadjusted, no scalpel", "stations", False),
        ("adjusted, scalpel", "adjusted", True),
        ("adjusted, no scalpel", "adjusted", False),
    ):
        results[label] = folder.uses(label, inputs.plain_land(source, scalpel=scalpel))
    others = {label: result.anomaly for label, result in results.items()}
    folder.figure("adjustments", comparison_figure(default, others, "unadjusted, scalpel"))

    results = {"unadjusted, scalpel": default, **results}
    table = compare(default.anomaly, others).set_axis(list(results))
    table["2000s minus 1950s"] = [
        float(
            series.period_mean(each.anomaly, DECADES[0])
            - series.period_mean(each.anomaly, DECADES[1])
        )
        for each in results.values()
    ]
    table["Steps cut"] = [int((each.fragment_cause == STEP).sum()) for each in results.values()]
    folder.table("adjustments", table, {RMS: ".3f", "Steps cut": ","})
    annual = {label: each.annual_anomaly.to_series() for label, each in results.items()}
    folder.csv("adjustments_annual", pd.DataFrame(annual).dropna(), default.attrs["baseline"])
