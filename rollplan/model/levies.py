"""Import duties, and footprints such as emissions."""

from dataclasses import dataclass

from rollplan.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Duties:
    """A tariff is the lanes of one item that the same rows of the duties table match."""

    lane: Ints  # [member]
    tariff: Ints  # [member]
    rate: Floats  # [period, subperiod, tariff]
    item: Ints  # [tariff]
    origins: tuple[str, ...]  # as the table names them
    origin: Ints  # [period, tariff]: of the row that sets its rate, which is what an event names


@dataclass(frozen=True, eq=False)
class Footprints:
    """The last axis is the footprint."""

    names: tuple[str, ...]
    at_most: Floats  # [period]: a cap on its total
    price: Floats  # [period]
    by_offer: Floats  # [period, subperiod, offer]: of a unit
    by_lane: Floats  # [period, lane]
    by_making: Floats  # [period, site, product]
    by_site: Floats  # [site]: of a period in service
