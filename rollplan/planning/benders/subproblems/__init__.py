"""Each period's operations at a given design: its duals, and the cuts that they give."""
