"""The flows on a design that is already chosen."""
