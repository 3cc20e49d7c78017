"""The design problem over the cut pool, and the tree that proves the bound."""
