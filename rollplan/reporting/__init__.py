"""Results for people: stored tables, the variance bridge, charts and the HTML report."""
