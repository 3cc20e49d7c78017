"""The model as rows and columns: one named function for each family of constraints."""
