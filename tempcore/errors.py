"""The one exception that bad input raises."""


class TempcoreError(ValueError):
    """Input or settings that cannot be used. The message names the cause and the remedy."""
