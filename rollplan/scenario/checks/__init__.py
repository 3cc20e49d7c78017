"""What makes tables invalid, and what makes a valid scenario odd."""
