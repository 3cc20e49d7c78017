"""Seeded random scenarios of any size.

Customers cluster round a few cities and follow a rank-size law. Each site is sized for a slice of
final demand, with economies of scale, so that only some sites are worth having and the seed money
buys only a few of those.
"""

from typing import Any

import numpy as np
import pandas as pd

from rollplan.examples.recipe import Economics, Size, size_of
from rollplan.model.arrays import Floats
from rollplan.scenario.arrays.lanes import distances_km
from rollplan.scenario.scenario import Scenario, from_data
from rollplan.sheets import limits
from rollplan.sheets.problems import refusal

__all__ = ["Economics", "Size", "generate", "size_of"]

SOUTH_WEST, EXTENT = np.array([44.0, 2.0]), np.array([10.0, 16.0])  # degrees: about 1,100 km square
PRICE = 200.0  # of a typical product; the shares below are of this
MATERIAL_SHARE, PRODUCTION_SHARE, STORAGE_SHARE, MARGIN_SHARE = 0.3, 0.13, 0.02, 0.35
COST_PER_KM = {"inbound": 0.004, "trunk": 0.026, "delivery": 0.075}
MEAN_DEMAND = 1000.0  # units a period, of one product at one customer
DELIVERIES = (2, 4, 6)


def generate(
    size: str | Size = "P1", seed: int = 0, economics: Economics | None = None
) -> Scenario:
    """The same arguments always give the same scenario. Economics never move a place."""
    label = size.upper() if isinstance(size, str) else "generated"
    size, economics = size_of(size) if isinstance(size, str) else size, economics or Economics()
    if seed < 0:
        raise refusal("seed", "must be 0 or more")
    cells = size.periods * size.subperiods * size.customers * size.products
    pairs = size.plants * (size.suppliers + size.warehouses) + size.warehouses * size.customers
    offers = (size.suppliers + size.products) * size.materials
    per_product = (size.plants + size.warehouses) * size.products
    limits.check_table_size("size", max(cells, pairs, offers, per_product), 0)
    return from_data({"name": f"{label}-{seed}", **_Generator(size, seed, economics).data()})


class _Generator:
    def __init__(self, size: Size, seed: int, economics: Economics) -> None:
        self.size, self.economics = size, economics
        # NumPy keeps RandomState's stream the same in every release, unlike Generator's.
        self.random = np.random.RandomState(np.random.PCG64(seed))
        cities = self.random.uniform(0.1, 0.9, (max(3, round(size.customers**0.5)), 2))
        self.suppliers = self._places("Supplier", size.suppliers, cities, 0.3)
        self.plants = self._places("Plant", size.plants, cities, 0.2)
        self.warehouses = self._places("Warehouse", size.warehouses, cities, 0.12)
        self.customers = self._places("Customer", size.customers, cities, 0.1)
        self.products = [f"Product {n + 1}" for n in range(size.products)]
        self.materials = [f"Material {n + 1}" for n in range(size.materials)]
        self.demand = self._demand()
        self.bom = self._bom()
        self.peak = float(self.demand.sum(axis=(2, 3)).mean(axis=1).max())  # units a subperiod

    def _around(self, spread: float, shape: Any) -> Floats:
        """Factors with mean 1."""
        return np.asarray(self.random.triangular(1 - spread, 1, 1 + spread, shape))

    def _places(self, kind: str, count: int, cities: Floats, scatter: float) -> pd.DataFrame:
        near = cities[self.random.permutation(count) % len(cities)]
        spot = np.abs(near + self.random.normal(0, scatter, (count, 2)))
        lat, lon = (SOUTH_WEST + EXTENT * (1 - np.abs(1 - spot)).clip(min=0)).round(3).T
        names = [f"{kind} {n + 1}" for n in range(count)]
        return pd.DataFrame({"name": names, "lat": lat, "lon": lon})

    def _demand(self) -> Floats:
        size, economics = self.size, self.economics
        weight = (self.random.permutation(size.customers) + 3.0) ** -0.7
        base = (weight / weight.mean())[:, None] * self._around(
            0.7, (size.customers, size.products)
        )
        growth = economics.growth + 0.08 * (self._around(1, (size.customers, 1)) - 1)
        trend = (1 + growth) ** np.arange(size.periods)[:, None, None, None]
        # Each product climbs to one peak a period and falls back; the peaks lie near each other.
        peak = self.random.normal(0.6, 0.12, size.products)
        away = np.abs(
            (np.arange(size.subperiods)[:, None] / size.subperiods - peak + 0.5) % 1 - 0.5
        )
        season = 1 + economics.seasonality * (1 - 4 * away)
        shaped = MEAN_DEMAND / size.subperiods * base * trend * season[None, :, None, :]
        return (shaped * self._around(0.15, shaped.shape)).round().clip(min=1)

    def _bom(self) -> Floats:
        products, materials = self.size.products, self.size.materials
        uses = self.random.rand(products, materials).argsort(axis=1) < 3
        uses[np.arange(materials) % products, np.arange(materials)] = True  # none goes unused
        shares = uses * self._around(0.6, uses.shape)
        return (4 * shares / shares.sum(axis=1, keepdims=True)).round(3)

    def _supply(self) -> pd.DataFrame:
        size = self.size
        count = min(size.suppliers, max(2, size.suppliers // 2))
        needed = (self.demand.sum(axis=2).mean(axis=1) @ self.bom).max(axis=0)
        chosen = self.random.rand(size.materials, size.suppliers).argsort(axis=1)[:, :count]
        scale = self._around(0.6, chosen.shape)
        capacity = np.ceil(2 * needed[:, None] / count * scale)
        share = (self.economics.min_order * self._around(0.6, chosen.shape)).clip(max=1)
        price = PRICE * MATERIAL_SHARE / 4 * scale**-0.2 * self._around(0.25, chosen.shape)
        return pd.DataFrame(
            {
                "supplier": self.suppliers["name"].to_numpy()[chosen.ravel()],
                "material": np.repeat(self.materials, count),
                "price": price.ravel().round(2),
                "capacity": capacity.ravel(),
                "min_order": np.floor(capacity * share).ravel(),
            }
        )

    def _sites(self, places: pd.DataFrame, cover: float) -> tuple[Floats, Floats]:
        """Each site's throughput a subperiod, and a period's margin on it less a scale economy."""
        scale = self._around(0.6, len(places))
        throughput = cover * self.peak / len(places) * scale
        return throughput, throughput * scale**-0.15 * self.size.subperiods * PRICE * MARGIN_SHARE

    def _facilities(self) -> pd.DataFrame:
        output, margin = self._sites(self.plants, 1.6)
        plants = self.plants.assign(
            kind="plant",
            capacity=np.ceil(output),
            min_utilisation=self.economics.min_utilisation,
            max_utilisation=0.92,
            opening_cost=(self.economics.payback * margin * self._around(0.3, len(margin))).round(),
            operating_cost=(0.11 * margin * self._around(0.4, len(margin))).round(),
        )
        throughput, margin = self._sites(self.warehouses, 2.4)
        hired = self.random.permutation(len(margin)) < len(margin) // 3
        warehouses = self.warehouses.assign(
            kind=np.where(hired, "public_warehouse", "private_warehouse"),
            capacity=np.ceil(0.16 * throughput),
            opening_cost=(
                np.where(hired, 0, 0.16) * margin * self._around(0.4, len(margin))
            ).round(),
            operating_cost=(
                np.where(hired, 0.09, 0.025) * margin * self._around(0.4, len(margin))
            ).round(),
        )
        return pd.concat([plants, warehouses], ignore_index=True).rename(
            columns={"name": "facility"}
        )

    def _options(self, facilities: pd.DataFrame) -> pd.DataFrame:
        owned = facilities[facilities["kind"] != "public_warehouse"]
        options = [
            pd.DataFrame(
                {
                    "facility": owned["facility"],
                    "option": name,
                    "capacity": np.ceil(share * owned["capacity"]),
                    "cost": (
                        price * owned["opening_cost"] * self._around(0.25, len(owned))
                    ).round(),
                    "operating_cost": (0.7 * share * owned["operating_cost"]).round(),
                }
            )
            for name, share, price in (("extension", 0.25, 0.24), ("second hall", 0.7, 0.6))
        ]
        return pd.concat(options).sort_index(kind="stable")

    def _by_product(self, column: str, places: pd.DataFrame, **means: float) -> pd.DataFrame:
        rows = pd.MultiIndex.from_product(
            [places["name"], self.products], names=[column, "product"]
        )
        values = {
            name: (mean * self._around(0.3, len(rows))).round(2) for name, mean in means.items()
        }
        return pd.DataFrame(values, index=rows).reset_index()

    def _lanes(self, leg: str, origins: pd.DataFrame, ends: pd.DataFrame) -> pd.DataFrame:
        km = distances_km(*(places[["lat", "lon"]].to_numpy() for places in (origins, ends)))
        rate = COST_PER_KM[leg] * self.economics.transport
        cost = rate * (30 + km * self._around(0.15, km.shape))
        deliveries = self.random.choice(DELIVERIES, km.shape)
        density = self.economics.lane_density if leg == "delivery" else 1.0
        kept = km.argsort(axis=0).argsort(axis=0) < max(2, round(density * len(origins)))
        kept[np.arange(len(origins)), km.argmin(axis=1)] = True  # no origin is a dead end
        origin, end = np.nonzero(kept)
        return pd.DataFrame(
            {
                "origin": origins["name"].to_numpy()[origin],
                "destination": ends["name"].to_numpy()[end],
                "cost": cost[kept].round(2),
                "deliveries": deliveries[kept] if leg == "trunk" else np.nan,
            }
        )

    def _investment(self, facilities: pd.DataFrame) -> list[float]:
        """Never less than the median plant and warehouse need, unless less is asked for."""
        cost, is_plant = facilities["opening_cost"], facilities["kind"] == "plant"
        usual = Economics().seed_money
        enough = max(usual * cost.sum(), cost[is_plant].median() + cost[~is_plant].max())
        return [float(np.ceil(enough * self.economics.seed_money / usual))]

    def data(self) -> dict[str, Any]:
        size, facilities = self.size, self._facilities()
        period, subperiod, customer, product = np.indices(self.demand.shape).reshape(4, -1)
        demand = {
            "customer": self.customers["name"].to_numpy()[customer],
            "product": np.array(self.products, dtype=object)[product],
            "period": period + 1,
            "subperiod": subperiod + 1,
            "quantity": self.demand.ravel(),
        }
        volumes, prices = (
            self._around(0.4, size.products),
            PRICE * self._around(0.15, size.products),
        )
        return {
            "periods": size.periods,
            "subperiods": size.subperiods,
            "interest_rate": 0.07,
            "tax_rate": 0.22,
            "dividend_share": 0.35,
            "investment": self._investment(facilities),
            "budget_rule": self.economics.budget_rule,
            "products": [
                {"product": name, "kind": "finished", "volume": volume, "price": price}
                for name, volume, price in zip(
                    self.products, volumes.round(2), prices.round(2), strict=True
                )
            ]
            + [{"product": name, "kind": "raw"} for name in self.materials],
            "bom": [
                {
                    "product": self.products[p],
                    "material": self.materials[m],
                    "quantity": self.bom[p, m],
                }
                for p, m in np.argwhere(self.bom)
            ],
            "suppliers": self.suppliers.rename(columns={"name": "supplier"}),
            "supply": self._supply(),
            "facilities": facilities,
            "options": self._options(facilities),
            "production": self._by_product(
                "plant", self.plants, time=1, cost=PRICE * PRODUCTION_SHARE
            ),
            "storage": self._by_product(
                "warehouse", self.warehouses, cost=PRICE * STORAGE_SHARE * 4 / size.subperiods
            ),
            "customers": self.customers.rename(columns={"name": "customer"}),
            "demand": pd.DataFrame(demand).iloc[np.lexsort((product, customer))],
            "lanes": pd.concat(
                [
                    self._lanes("inbound", self.suppliers, self.plants),
                    self._lanes("trunk", self.plants, self.warehouses),
                    self._lanes("delivery", self.warehouses, self.customers),
                ]
            ),
        }
