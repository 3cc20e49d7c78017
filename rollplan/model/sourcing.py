"""Who may deliver to a customer: its one source, and what an outage leaves of a warehouse."""

from typing import NamedTuple

import numpy as np

from rollplan.model.arrays import Floats, Ints, totals
from rollplan.model.lanes import Role
from rollplan.model.network import Network

NO_SOURCE = -1


def delivery_shares(network: Network, running: Floats) -> Floats:
    """[..., node]: the share of a customer's demand that it may ship, from [..., site] shares.

    An outage scales a plant's time and a stated throughput. A warehouse without one loses that
    share of each delivery instead.
    """
    unlimited = np.isinf(network.assets.throughput[: network.site_count])
    by_site = np.where(unlimited & ~network.sites.is_plant, running, running > 0)
    return np.asarray(network.lanes.at_nodes(by_site, 1.0))


def main_sources(network: Network, sales: Floats) -> Ints:
    """[customer]: the node that sends it most of [subperiod, lane to a customer] units."""
    lanes, customers = network.lanes, len(network.market.customers)
    lane, customer, _ = lanes.sales
    senders = int((lanes.role < Role.CUSTOMER).sum())
    cell = customer * senders + lanes.origin[lane]
    sent = totals(sales.sum(axis=0), cell, customers * senders).reshape(customers, senders)
    return np.where(sent.any(axis=1), sent.argmax(axis=1), NO_SOURCE)


class SourcePairs(NamedTuple):
    """Each customer with one source, paired with each place that could be it."""

    customer: Ints  # [pair]
    origin: Ints  # [pair]
    lane: Ints  # the lanes to these customers
    pair: Ints  # of each such lane


def source_pairs(network: Network) -> SourcePairs:
    lanes, nodes = network.lanes, len(network.lanes.role)
    bound = network.market.single_source[lanes.sales.place]
    lane, customer = lanes.sales.lane[bound], lanes.sales.place[bound]
    pairs, pair = np.unique(customer * nodes + lanes.origin[lane], return_inverse=True)
    return SourcePairs(pairs // nodes, pairs % nodes, lane, pair)
