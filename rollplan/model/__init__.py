"""The network as arrays, and what a state, a design and flows are. No file is read here."""
