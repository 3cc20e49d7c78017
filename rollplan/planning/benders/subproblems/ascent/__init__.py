"""Multipliers with no LP, from price updates on a smoothed dual."""
