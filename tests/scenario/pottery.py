"""A firm small enough to work out by hand: a jar sells for 10 and costs 3 to move."""

from rollplan.scenario import load
from tests.scenario.samples import errors_of

TABLES = {
    "products": "product,kind,price\nJar,finished,10",
    "facilities": "facility,kind,capacity,existing\nKiln,plant,1000,yes\n"
    "Shed,private_warehouse,1000,yes",
    "demand": "customer,quantity\nAlby,10",
    "lanes": "origin,destination,cost\nKiln,Shed,1\nShed,Alby,2",
}
YEARS = "periods: 2027-2028\n"
QUARTERS = YEARS + "subperiods: quarters\n"


def write(folder, settings="periods: 2", **texts):
    folder.mkdir(exist_ok=True)
    (folder / "scenario.yaml").write_text(settings, encoding="utf-8")
    for name, text in (TABLES | texts).items():
        if text is not None:
            (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


def pottery(folder, settings="periods: 2", **texts):
    return load(write(folder, settings, **texts))


def refusal(folder, settings="periods: 2", **texts):
    return "\n".join(errors_of(write(folder, settings, **texts)))


def demand_of(scenario):
    """[period][subperiod], over all customers."""
    return scenario.network.market.demand.sum(axis=(2, 3)).tolist()
