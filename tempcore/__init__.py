"""From raw weather-station records to the Earth's temperature history."""

from tempcore.errors import TempcoreError
from tempcore.version import __version__

__all__ = ["TempcoreError", "__version__"]
