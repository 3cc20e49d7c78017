"""What a player has been told of the periods to come."""

from collections import Counter
from collections.abc import Iterable

from rollplan.simulation import Epoch, Game
from rollplan.simulation.world.events import Shock, read_script


def announcements(game: Game) -> list[str]:
    """The events to come that the firm has been told of, and each future that is still possible."""
    epoch, common = game.epoch, read_script(game._scenario)
    told = _to_come(epoch, [shock for shock in common if shock.known])
    for name, chance in epoch.futures.items():
        own = Counter(read_script(game._scenario, name, known=True)) - Counter(common)
        events = " ".join(_to_come(epoch, own.elements())) or "It brings no event from now on."
        odds = "is the only one left" if chance == 1 else f"has a chance of {100 * chance:.3g}%"
        told.append(f"The future “{name}” {odds}. {events}")
    return told


def _to_come(epoch: Epoch, shocks: Iterable[Shock]) -> list[str]:
    network, told = epoch.forecast, []
    calendar, length = network.calendar, network.subperiods
    now = epoch.state.period * length

    def moment(step: int, *, is_whole: bool) -> str:
        within = "" if is_whole else f", {calendar.subperiod_name(step % length + 1)}"
        return calendar.name(step // length + 1) + within

    for shock in (shock for shock in shocks if shock.end > now):
        when = moment(shock.start, is_whole=shock.start % length == 0)
        if shock.end < network.periods * length:
            when += f", until {moment(shock.end - 1, is_whole=shock.end % length == 0)}"
        told.append(f"{'Since' if shock.start < now else 'From'} {when}: {_described(shock)}")
    return told


def _described(shock: Shock) -> str:
    if shock.kind != "delay":
        return shock.describe()
    project = f"{shock.target} ({shock.product})" if shock.product else shock.target
    return f"Work on {project or 'every project'} takes {shock.factor:g} period(s) longer."
