"""The SimPy clock, the hidden world, forecasts, operations and policies."""
