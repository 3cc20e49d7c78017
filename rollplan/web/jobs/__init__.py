"""What worker processes do. Each function takes and returns plain data."""
