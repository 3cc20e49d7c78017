"""The currencies and measures that a scenario's files state, which have to agree."""

from dataclasses import dataclass, field
from itertools import combinations

from rollplan.sheets.currencies import codes_of
from rollplan.sheets.problems import Place, Problems, quoted
from rollplan.sheets.units import DIMENSIONS, read_unit

LOOSE = "capacity"  # measured in anything: hours, pallets, or as the goods are


@dataclass
class Claims:
    """Each with the first place that states it."""

    currencies: dict[str, Place] = field(default_factory=dict)
    measures: dict[tuple[str, str], Place] = field(default_factory=dict)  # (of what, measure)
    scaled_money: Place | None = None

    def after(self, earlier: "Claims") -> None:
        self.currencies = earlier.currencies | self.currencies
        self.measures = earlier.measures | self.measures
        self.scaled_money = self.scaled_money or earlier.scaled_money

    def check(self, currency: str, problems: Problems) -> None:
        """`currency` is the scenario's own label for money."""
        label = read_unit("GBP" if currency.casefold() in ("pound", "pounds") else currency)
        possible = codes_of(label.currency or "")
        known = f"the setting currency is {quoted(currency)}"
        for sign, place in self.currencies.items():
            codes = codes_of(sign) or frozenset([sign])
            if possible and not possible & codes:
                problems.error(
                    place,
                    f"amounts are in different currencies: {quoted(sign)} here, but {known}; "
                    "convert them to one",
                )
            elif codes != possible:
                known = known if possible else f"{quoted(sign)} in {place}"
                possible = possible & codes or codes
        if label.scale and self.scaled_money:
            problems.error(
                self.scaled_money,
                f"this scale makes whole amounts, but the setting currency is {quoted(currency)}; "
                "take the scale out of the setting, and give it with each amount",
            )
        for (one, first), (other, place) in combinations(self.measures.items(), 2):
            if {one, other} & {(LOOSE, "unit")} and one[0] == other[0]:
                units, time = (first, other[1]) if one[1] == "unit" else (place, one[1])
                if DIMENSIONS.get(time) == "time":
                    problems.warn(units, f"for a plant this counts {time}s, since its time does")
            elif _clash(one, other):
                problems.error(
                    place,
                    f"this is measured in {quoted(other[1])}, but {first} in {quoted(one[1])}; "
                    "measures are not converted, so state both in one",
                )


def _clash(one: tuple[str, str], other: tuple[str, str]) -> bool:
    subjects, measures = {one[0], other[0]}, {one[1], other[1]}
    dimensions = {DIMENSIONS.get(measure, measure) for measure in measures}
    if len(measures) == 1:
        return False
    if LOOSE in subjects:
        return "material" not in subjects and dimensions in ({"mass"}, {"volume"}, {"time"})
    return len(subjects) == 1 and ("unit" not in measures or "load" in dimensions)
