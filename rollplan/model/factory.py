"""Machines and labour, and the rules that stock must keep."""

from dataclasses import dataclass

from rollplan.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Resources:
    """Each belongs to one plant, and limits the time used there beside the plant's own capacity."""

    names: tuple[str, ...]
    site: Ints
    time: Floats  # [resource, product]: what one unit takes
    capacity: Floats  # [period, subperiod, resource]
    overtime: Floats  # the same
    overtime_cost: Floats  # the same, for a unit of time
    added: Floats  # [asset, resource]: by an option


@dataclass(frozen=True, eq=False)
class StockRules:
    """By [period, site, product], for the end of each subperiod in which the site is in service."""

    least: Floats
    most: Floats
    final: Floats  # the least at the horizon's end; 0 in any other period
    cover: Floats  # the least for each unit that the site ships in the subperiod

    @property
    def has_floors(self) -> bool:
        """Whether stock has to cross the borders of periods."""
        return bool(self.least.any() or self.cover.any())
