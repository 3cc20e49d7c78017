"""A firm's real accounts: read, checked against a scenario, and turned into a state."""
