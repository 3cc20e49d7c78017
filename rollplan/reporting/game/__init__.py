"""What a player is shown, in a terminal or a browser: plain figures, and their tables."""
