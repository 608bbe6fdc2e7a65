"""Figures, in one house style. Each function returns a Matplotlib figure and shows nothing.

`style` holds the look, `maps` and `series` the figures that every method shares, and the other
modules each method's own. Nothing here changes Matplotlib's global settings.
"""
