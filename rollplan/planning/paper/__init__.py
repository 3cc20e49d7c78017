"""The method `paper`: the heuristic of Badri and Afghahi's Section III. It gives no bound."""

from rollplan.planning.paper.procedure import search_as_printed
from rollplan.planning.paper.scope import refuse_unsupported

__all__ = ["refuse_unsupported", "search_as_printed"]
