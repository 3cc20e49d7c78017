"""The three file forms: each is read into raw cells, and written from validated tables."""
