"""The planning methods side by side, at equal time limits."""
