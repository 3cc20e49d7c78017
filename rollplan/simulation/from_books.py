"""What a run takes over from real books."""

from dataclasses import replace

import numpy as np

from rollplan.books.books import Books
from rollplan.errors import InputError
from rollplan.model.arrays import ratio
from rollplan.model.network import Network
from rollplan.model.past import Past, Sales
from rollplan.model.state import State
from rollplan.simulation.firm.planner import Planner
from rollplan.simulation.world.outlook import outlook_of

LEARNS_FROM_BOOKS = (
    "The forecast learnt from the booked sales, but the simulated world follows the scenario, so "
    "a return to that counts as a surprise. To carry the books' level on, change the scenario."
)


def start_of_run(books: Books, forecast: str, planner: Planner) -> Past:
    """A forecast that learns needs demand. Where only sales are booked, that takes a first plan."""
    past, through, network = books._past, books.closed_through, books._scenario.network
    if through == network.periods:
        raise InputError("The books close every period, so none is left to run. Use review.")
    is_unknown = ~np.isnan(past.sales.sold) & np.isnan(past.sales.demand)
    if forecast == "given" or not network.market.demand[:through][is_unknown].any():
        return past
    outlook = outlook_of(books._scenario)
    plan = replace(planner, on_progress=None).plan(
        outlook, State.initial(outlook), None, concede="anything"
    )
    sold, market = plan.shipments[:through].sold(outlook), outlook.market
    planned = Sales(sold, market.price[:through], market.demand[:through])
    return with_demand_inferred(past, outlook, planned)


def with_demand_inferred(past: Past, outlook: Network, planned: Sales) -> Past:
    """Demand is taken to have missed its forecast by as much as sales missed their plan."""
    sold = past.sales.sold
    expected = outlook.market.demand[: len(sold)]
    expected = np.where(np.isnan(planned.demand), expected, planned.demand)
    met = ratio(sold.sum(axis=1), planned.sold.sum(axis=1), 1.0)[:, None]
    return replace(past, inferred_demand=np.maximum(expected * met, sold).clip(min=0))
