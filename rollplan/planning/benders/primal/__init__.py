"""The search for good designs, and the recovery of their flows."""
