"""The data that can be asked for by name, and the publishers' addresses for them."""

from dataclasses import dataclass
from pathlib import Path

from tempcore.runtime.cache import downloads_folder


@dataclass(frozen=True)
class Remote:
    """A publisher's file. An address that ends in a slash lists tarballs; the last is taken.

    `older` are the addresses of earlier editions, newest first. An `extra` is downloaded along
    with the other files of its name, which are whole without it.
    """

    address: str
    format: str
    saved_as: str = ""
    older: tuple[str, ...] = ()
    extra: bool = False

    @property
    def name(self) -> str:
        return self.saved_as or self.address.rsplit("/", 1)[1]

    @property
    def path(self) -> Path:
        return downloads_folder() / ("published" if self.format == "series" else "") / self.name

    @property
    def editions(self) -> list["Remote"]:
        """This edition and the older ones. Each is kept under its own name."""
        return [self, *(Remote(address, self.format) for address in self.older)]


def _series(newest: str, *older: str, extra: bool = False) -> Remote:
    return Remote(newest, "series", older=older, extra=extra)


NCEI, PSL = "https://www.ncei.noaa.gov", "https://downloads.psl.noaa.gov/Datasets"
BERKELEY = "https://storage.googleapis.com/berkeley-earth-temperature-hr/global"
BERKELEY_TO_2024 = "https://berkeley-earth-temperature.s3.us-west-1.amazonaws.com/Global"
HADCRUT = (
    "https://www.metoffice.gov.uk/hadobs/hadcrut5/data/HadCRUT.{0}/analysis/diagnostics"
    "/HadCRUT.{0}.analysis.summary_series.global.monthly.csv"
)
CRUTEM = (
    "https://www.metoffice.gov.uk/hadobs/crutem5/data/CRUTEM.{0}/diagnostics"
    "/CRUTEM.{0}.summary_series.global.monthly.csv"
)
HADSST = "https://www.metoffice.gov.uk/hadobs/hadsst4/data/data/HadSST.{0}_monthly_GLOBE.csv"
IGCC = "https://raw.githubusercontent.com/ClimateIndicator/data/main/data/base"
REMOTES = {
    "ghcn": [Remote(f"{NCEI}/pub/data/ghcn/v4/ghcnm.tavg.latest.qcu.tar.gz", "ghcn")],
    "ghcn-adjusted": [Remote(f"{NCEI}/pub/data/ghcn/v4/ghcnm.tavg.latest.qcf.tar.gz", "ghcn")],
    "ersst": [Remote(f"{PSL}/noaa.ersst.v5/sst.mnmean.nc", "netcdf")],
    "ersst-v6": [Remote(f"{PSL}/noaa.ersst.v6/sst.mnmean.nc", "netcdf", "ersst.v6.sst.mnmean.nc")],
    "ghcn-precipitation": [
        Remote(f"{NCEI}/data/ghcnm/v4/precipitation/archive/", "precipitation", "ghcnm_prcp.tar.gz")
    ],
    "hadsst": [_series(*map(HADSST.format, ("4.2.0.0", "4.1.1.0")))],
    "igcc": [_series(f"{IGCC}/global_mean_temperatures/annual_averages.csv")],
    "published": [
        _series(
            f"{BERKELEY}/Land_TAVG_monthly.txt", f"{BERKELEY_TO_2024}/Complete_TAVG_complete.txt"
        ),
        _series("https://data.giss.nasa.gov/gistemp/tabledata_v4/GLB.Ts+dSST.csv"),
        _series(*map(HADCRUT.format, ("5.2.0.0", "5.1.0.0"))),
        _series(*map(CRUTEM.format, ("5.2.0.0", "5.1.0.0"))),
        _series(
            f"{BERKELEY}/Global_TAVG_monthly.txt",
            f"{BERKELEY_TO_2024}/Land_and_Ocean_complete.txt",
            extra=True,
        ),
    ],
}
