"""Which row of the table of duties holds on a lane."""


class Duties:
    def __init__(self, scenario):
        def countries(table, column):
            return {row[column]: row["country"] for row in scenario.rows(table) if "country" in row}

        self.rows = scenario.rows("duties")
        self.inside = countries("suppliers", "supplier") | countries("facilities", "facility")
        self.markets = countries("customers", "customer")

    def row(self, route, to_site, k=None):
        """The most specific row that matches in a period, or with none given in any, or None."""
        origin, destination, good = route
        origins = origin, self.inside.get(origin)
        destinations = destination, (self.inside if to_site else self.markets).get(destination)
        matching = [
            row
            for row in self.rows
            if row["origin"] in origins
            and row["destination"] in destinations
            and row.get("product", good) == good
            and (k is None or row.get("period", k) == k)
        ]

        def precedence(row):
            places = row["origin"] == origin, row["destination"] == destination
            return *places, "product" in row, "period" in row

        return max(matching, key=precedence, default=None)
