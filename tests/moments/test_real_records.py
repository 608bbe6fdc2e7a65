import numpy as np
import pandas as pd
import pytest

from tempcore import io, moments
from tempcore.cli import main


@pytest.fixture(scope="module")
def crutem(real_data):
    return io.read_stations(real_data / "crutem3_station_files.zip")


def test_crutem3_station_variance_is_recovered(crutem):
    result = moments.fit(crutem)
    assert result.period == "1950-2010"
    assert result.sizes["box"] > 150
    ratio = moments.variance_ratios(result).median()
    assert 0.97 <= ratio.n_eff <= 1.03
    assert ratio.unadjusted < 0.93
    assert ratio.n > 2


def test_crutem3_extremes_beside_table_2(crutem):
    ours = moments.compare_with_paper(moments.fit(crutem)).ours.unstack()
    assert ours.n.max() < -5
    assert abs(ours[["unadjusted", "n_eff"]]).max(axis=None) < 1
    # The book says that n_eff wins at 2.5 % and loses at 5 %.
    wins = ours.index[abs(ours.n_eff) < abs(ours.unadjusted)]
    assert sorted(wins) == ["highest 2.5 %", "lowest 2.5 %"]


def test_precipitation_extremes_beside_table_3(real_data):
    result = moments.fit(io.read_stations(real_data / "ghcnm_v4_prcp_2000_stations.tar.gz"))
    table = moments.compare_with_paper(result)
    assert (np.sign(table.ours) == np.sign(table.paper)).drop(("highest 10 %", "n")).all()
    ours = table.ours.unstack()
    assert (abs(ours.n_eff) < abs(ours.unadjusted)).all()


def test_thinning_crutem3_fakes_a_trend_that_n_eff_mostly_removes(crutem):
    gridded, corrected = moments.station_count_study(crutem).false_trend.sel(network="thinned")
    assert gridded > 15
    assert abs(corrected) < gridded / 3


def test_the_whole_of_ghcn_runs_from_file_to_tables(real_data, tmp_path):
    with pytest.raises(SystemExit, match="0"):
        main(["moments", str(real_data / "ghcnm.tavg.latest.qcu.tar.gz"), "--out", str(tmp_path)])
    boxes = pd.read_csv(tmp_path / "boxes.csv")
    assert len(boxes) > 350
    assert np.isfinite(boxes.values).all()
    assert 0.97 <= (boxes.adjusted_variance / boxes.point_variance).median() <= 1.03
