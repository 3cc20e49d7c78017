"""What really happens. Nothing in `firm` may import it."""
