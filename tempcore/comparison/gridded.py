"""Any complete gridded field as a known truth, read at a real network's sites and gaps."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr
from scipy import sparse

from tempcore.errors import TempcoreError
from tempcore.io.saved import inspecting
from tempcore.results import grid_coordinates
from tempcore.sea_ice import FREEZING, ICE_BELOW
from tempcore.simulate.earth import SEA_GRID, SEA_NOISE, SEA_SPIRAL_POINTS
from tempcore.simulate.faults import Faults, draw_faults
from tempcore.sphere.countries import country_at
from tempcore.sphere.domain import Domain
from tempcore.sphere.geometry import even_points, lat_lon
from tempcore.sphere.grids import EqualAreaGrid, LatLonGrid
from tempcore.sphere.surface import land_fraction_at
from tempcore.stations import month_axis, select_years, station_dataset

# No month on Earth is this warm in °C, and none this cold in kelvin.
SURELY_KELVIN = 150.0
# A field's outermost rows may stop this far short of the poles, in degrees.
POLAR_GAP = 15.0


def read_truth(path: str | Path) -> xr.DataArray:
    """The one variable on `(time, lat, lon)` of a NetCDF file, such as a climate model's `tas`."""
    with inspecting(Path(path)) as file:
        found = [each for each in file.values() if set(each.dims) == {"time", "lat", "lon"}]
        if len(found) != 1:
            raise TempcoreError(
                f"{path} must hold one variable on (time, lat, lon), but it holds {len(found)}"
            )
        return found[0].load()


@dataclass(frozen=True, eq=False)
class GriddedEarth:
    """A gridded field as a stand-in for a `SimulatedEarth`.

    A station's reading is the field interpolated to its site, plus noise and any faults.
    """

    #: Monthly air temperatures of the whole globe on `(time, lat, lon)`, in °C or kelvin.
    field: xr.DataArray
    #: A station dataset that gives the sites, and the months in which each reports.
    network: xr.Dataset
    #: The field's first month counts as January of this year, whatever its calendar.
    start: int
    #: The field is turned east by this many degrees.
    turn: float = 0.0
    #: The standard deviation of the white noise in a station's readings, in °C.
    noise: float = 0.4
    #: The seed of the noise.
    seed: int = 0
    #: Faults to plant in the readings, whose noise then stands in place of `noise`.
    faults: Faults | None = None
    #: The codes of the countries to which the faults' changeover is confined, if it is.
    changing: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        field = self.field
        if set(field.dims) != {"time", "lat", "lon"} or not {"lat", "lon"} <= set(field.coords):
            raise TempcoreError(f"a truth lies on (time, lat, lon), not on {field.dims}")
        if not np.isfinite(field.values).all():
            raise TempcoreError("a truth must be complete, but this field has missing values")
        lon = np.sort(field.lon.values % 360)
        widest = np.diff(lon, append=lon[0] + 360).max()
        short = 90 - min(field.lat.values.max(), -field.lat.values.min())
        if short > POLAR_GAP or widest > 2 * POLAR_GAP:
            raise TempcoreError("a truth must cover the whole globe")

    @cached_property
    def stations(self) -> xr.Dataset:
        """The network's stations that report in the field's years, with the field's readings."""
        last = self.start + (self.field.sizes["time"] - 1) // 12
        sites = select_years(self.network, self.start, last).reindex(time=self._time)
        lat, lon = sites.lat.values, sites.lon.values
        values = self._read(lat, lon, 0 if self.faults else self.noise, 0)
        if self.faults:
            among = np.isin(country_at(lat, lon), self.changing) if self.changing else True
            rng = np.random.default_rng(self.seed)
            values += sum(draw_faults(rng, self.faults, values.shape, among).values())
        return station_dataset(
            np.where(sites.value.notnull(), values, np.nan),
            first_month=self._time[0],
            ids=sites.station.values,
            lat=lat,
            lon=lon,
            elevation=sites.elevation.values,
            source="a gridded truth at a real network's sites",
            simulated=True,
        )

    @cached_property
    def sst(self) -> xr.Dataset:
        """Sea temperatures at evenly spread points, missing wherever there is ice."""
        lat, lon = lat_lon(even_points(SEA_SPIRAL_POINTS))
        values = self._read(lat, lon, SEA_NOISE, 1)
        values[values < ICE_BELOW] = np.nan
        kept = (land_fraction_at(lat, lon) == 0) & np.isfinite(values).any(axis=1)
        return station_dataset(
            values[kept],
            first_month=self._time[0],
            ids=[f"SEA{number:05d}" for number in range(kept.sum())],
            lat=lat[kept],
            lon=lon[kept],
            is_sea=True,
            source="a gridded truth at sea",
            simulated=True,
        )

    @cached_property
    def sst_grid(self) -> xr.Dataset:
        """The sea on a grid of 5°, which cannot cool below freezing."""
        grid = SEA_GRID
        lat, lon = lat_lon(grid.points)
        water = np.maximum(self._read(lat, lon, SEA_NOISE, 2), FREEZING)
        water[land_fraction_at(lat, lon) > 0.5] = np.nan
        return xr.Dataset(
            {"sst": (("time", "lat", "lon"), water.T.reshape(-1, *grid.shape))},
            {"time": self._time, **grid_coordinates(grid.lat, grid.lon)},
            {"simulated": 1, "source": "a gridded truth at sea"},
        )

    def true_mean(self, domain: Domain) -> xr.DataArray:
        """The field averaged over a domain, seasons and all: take its anomalies."""
        grid = EqualAreaGrid(1)
        weights = domain.areas_on(grid) / domain.area @ self._interpolation(*lat_lon(grid.points))
        return xr.DataArray(weights @ self._values, {"time": self._time})

    @cached_property
    def _time(self) -> np.ndarray:
        return month_axis(f"{self.start}-01", self.field.sizes["time"])

    @cached_property
    def _sorted(self) -> xr.DataArray:
        turned = self.field.assign_coords(lon=(self.field.lon + self.turn) % 360)
        return turned.drop_duplicates("lon").sortby(["lat", "lon"]).transpose("lat", "lon", "time")

    @cached_property
    def _values(self) -> np.ndarray:
        values = self._sorted.values.reshape(-1, self._time.size).astype(np.float32)
        return values - 273.15 if values.mean() > SURELY_KELVIN else values

    def _read(self, lat: np.ndarray, lon: np.ndarray, noise: float, stream: int) -> np.ndarray:
        exact = self._interpolation(lat, lon) @ self._values
        return exact + np.random.default_rng([self.seed, stream]).normal(0, noise, exact.shape)

    def _interpolation(self, lat: np.ndarray, lon: np.ndarray) -> sparse.csr_array:
        """The bilinear weights of the field's points, by place."""
        rows, columns = self._sorted.lat.values, self._sorted.lon.values
        north = np.interp(lat, rows, np.arange(rows.size))
        round_the_globe = np.append(columns, columns[0] + 360) - columns[0]
        east = np.interp((lon - columns[0]) % 360, round_the_globe, np.arange(columns.size + 1))
        row = np.minimum(north.astype(int), rows.size - 2)[:, None] + [0, 0, 1, 1]
        column = east.astype(int)[:, None] + [0, 1, 0, 1]
        shares = (1 - abs(north[:, None] - row)) * (1 - abs(east[:, None] - column))
        points = row * columns.size + column % columns.size
        return sparse.csr_array(
            (shares.ravel(), points.ravel(), 4 * np.arange(lat.size + 1)),
            (lat.size, rows.size * columns.size),
        )


def longest_records(stations: xr.Dataset, degrees: float) -> xr.Dataset:
    """The station with the most reports in each box of this size."""
    order = np.argsort(-stations.value.count("time").values, kind="stable")
    box = LatLonGrid(degrees).cell_of(stations.lat, stations.lon)[order]
    return stations.isel(station=np.sort(order[np.unique(box, return_index=True)[1]]))
