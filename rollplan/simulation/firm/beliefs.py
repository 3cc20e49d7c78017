"""What a firm knows of its futures beforehand, and which of them its observations leave."""

from dataclasses import dataclass, replace

import numpy as np

from rollplan.model.arrays import Floats, Ints, ratio, totals
from rollplan.model.conditions import Conditions
from rollplan.model.futures import Futures
from rollplan.model.network import Network
from rollplan.model.state import State
from rollplan.scenario.uncertainty import Uncertainty
from rollplan.simulation.firm.forecasting import Forecaster

EXACT = 1e-5  # the standard deviation of a figure that nothing random touches
IMPOSSIBLE = 1e6  # the misfit of an outage or a delay that nothing explains
NEGLIGIBLE = 1e-3  # of the chance that a future had at first; below it, the future is dropped
LEAST_PRIOR = 1e-12  # a future that was thought impossible may still prove to be the true one


@dataclass(frozen=True, eq=False)
class Prospects:
    """The named futures as they were described, and the random processes. Never which is true."""

    futures: Futures  # one without a name, where the scenario has none
    uncertainty: Uncertainty
    forecast: str

    def weights(self, seen: Network, steps: int, state: State) -> Floats:
        """[future]: its probability after the first `steps` of `seen`, by Bayes' rule.

        With nothing random, that leaves the futures which match all that has happened, or else
        those that come closest to it.
        """
        observed = Conditions.of(seen).at(slice(steps))
        misfit = np.array(
            [
                self._misfit(observed, network) + self._misfit_of_dates(state, network)
                for network in self.futures.networks
            ]
        )
        likelihood, prior = np.exp((misfit.min() - misfit) / 2), self.futures.probability
        weights = prior * likelihood * (likelihood > NEGLIGIBLE)
        weights = weights if weights.any() else LEAST_PRIOR * likelihood * (likelihood > NEGLIGIBLE)
        return weights / weights.sum()

    def forecast_in(self, future: int, seen: Network, steps: int) -> Network:
        """What has been observed, followed by what is expected if that future is the true one."""
        own, observed = self.futures.networks[future], Conditions.of(seen)
        if not self.futures.names[future]:
            return seen
        forecaster = Forecaster(own, self.forecast)
        for step in range(steps):
            forecaster.observe(observed.at(step))
        lead = own.due_in - np.arange(own.periods)[:, None]
        now = lead[min(steps // own.subperiods, own.periods - 1)]
        assets = replace(seen.assets, lead_time=now, lead_change=lead - now)
        return Conditions.of(forecaster.network()).imposed_on(replace(seen, assets=assets))

    def possible(self, seen: Network, state: State) -> Futures:
        """The futures that are left at an epoch, each with its forecast."""
        steps = state.period * seen.subperiods
        weights = self.weights(seen, steps, state)
        networks = (self.forecast_in(f, seen, steps) for f in np.flatnonzero(weights).tolist())
        return replace(self.futures.among(weights), networks=tuple(networks))

    def _misfit(self, seen: Conditions, network: Network) -> float:
        """Minus twice the log-likelihood, but for what all futures have in common."""
        spec, length = self.uncertainty, network.subperiods
        meant = Conditions.of(network).at(slice(len(seen.demand)))
        products = np.indices(meant.demand.shape[1:])[1]
        shocks = (
            (0 * products, spec.demand_shock, spec.demand_persistence, spec.demand_noise),
            (products, spec.price_shock, spec.price_persistence, 0.0),
            (network.supply.material, spec.material_price_shock, spec.price_persistence, 0.0),
        )
        misfit = sum(
            _misfit_of_markets(seen[n], meant[n], length, *shock) for n, shock in enumerate(shocks)
        )
        misfit += IMPOSSIBLE * (seen.duty_rate != meant.duty_rate).sum()
        site_rate = max(spec.plant_outage_rate, spec.warehouse_outage_rate)
        for had, due, rate in (
            (seen.supply_capacity, meant.supply_capacity, spec.supplier_outage_rate),
            (seen.availability, meant.availability, site_rate),
        ):
            chance = rate * spec.outage_duration / length
            misfit += IMPOSSIBLE * (had > due).sum() + _surprise(chance) * (had < due).any(1).sum()
        return float(misfit)

    def _misfit_of_dates(self, state: State, network: Network) -> float:
        """A delay shows only in a project that has been ordered."""
        bought = np.flatnonzero(state.owned & (state.ordered_in >= 0))
        ready, due = state.ready_in[bought], network.due_in[state.ordered_in[bought], bought]
        too_soon = (ready < due) & (ready < state.period)
        slips = (ready - due).clip(min=0).sum()
        return float(IMPOSSIBLE * too_soon.sum() + _surprise(self.uncertainty.delay_chance) * slips)


def _surprise(chance: float) -> float:
    return -2 * float(np.log(min(chance, 1.0))) if chance else IMPOSSIBLE


def _misfit_of_markets(
    seen: Floats,
    meant: Floats,
    subperiods: int,
    group: Ints,
    shock: float,
    persistence: float,
    noise: float,
) -> float:
    """In logarithms, each group has an AR(1) shock by period, and each cell has its own noise."""
    group, groups = group.ravel(), int(group.max(initial=0)) + 1
    seen, meant = (np.abs(x).reshape(len(x), len(group)) for x in (seen, meant))
    traded = (seen > 0) & (meant > 0)
    residual = np.log(np.where(traded, ratio(seen, meant, 1.0), 1.0))
    own = np.log1p(noise**2) + EXACT**2
    misfit, level = ((seen > 0) != (meant > 0)).sum() / EXACT**2, np.zeros(groups)
    for start in range(0, len(seen), subperiods):
        cells, counted = residual[start : start + subperiods], traded[start : start + subperiods]
        count = totals(1.0 * counted.sum(axis=0), group, groups)
        mean = ratio(totals(cells.sum(axis=0), group, groups), count, 0.0)
        misfit += (counted * (cells - mean[group]) ** 2).sum() / own
        step = (mean + own / 2 - persistence * level * (shock > 0)) * (count > 0)
        misfit += (step**2 / (np.log1p(shock**2) + own / count.clip(min=1))).sum()
        level = mean + own / 2
    return float(misfit)
