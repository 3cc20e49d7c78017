"""A board's questions about a plan. Each is answered by planning variants of it."""
