"""What the page on the warming says in words, held to the stored results."""

import re

import pandas as pd
import pytest

from tempcore.book.quoted import entry, numbers
from tempcore.book.sources import find_sources


def figure(surface, row):
    return float(entry(f"warming / {surface} / {row} / Last ten / #1"))


def test_claim_the_stand_in_is_within_two_hundredths_of_the_grid():
    assert (numbers("stand_in")["rms of years"] < 0.02).all()


def test_claim_our_land_is_the_higher_by_about_its_correction():
    gap = figure("Land", "Ours") - figure("Land", "IGCC")
    assert gap > 0 and figure("Land", "Correction") == pytest.approx(gap, rel=0.25)


def test_claim_hadsst_gives_more_warming():
    assert figure("ocean", "HadSST4") > figure("ocean", "Ours")


def test_claim_the_line_finds_the_level_and_was_late_for_each():
    assert numbers("pace_hindsight")["Error then"].abs().max() <= 0.06
    reached, said = numbers("pace_crossings").T.values
    assert (said > reached).all()


def test_claim_the_series_to_download_say_their_base_period():
    page = find_sources() / "book" / "real_record" / "warming.md"
    names = re.findall(r"<(\S+\.csv)>", page.read_text("utf-8"))
    assert len(names) == 10
    for name in names:
        assert set(pd.read_csv(page.parent / name).baseline) == {"1961-1990"}
