"""A simulated Earth whose true temperatures are known, to test the methods against."""

from tempcore.simulate.earth import SimulatedEarth, simulate_earth
from tempcore.simulate.faults import Faults

__all__ = ["Faults", "SimulatedEarth", "simulate_earth"]
