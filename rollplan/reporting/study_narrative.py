"""The opening sentences of a comparison or a sweep."""

import pandas as pd

from rollplan.reporting.results import Results
from rollplan.reporting.terms import Terms, as_shown
from rollplan.reporting.wording import amount, count, is_known, listing, money, percent
from rollplan.studies.comparison import UNLIKE

YARDSTICK = "hindsight"  # it knows the future, so no one can choose it
SCALED = "scale."
MOST_SCENARIOS = 6
POLICIES = {
    "rolling": "replans every period",
    "hedged": "replans for all the futures still possible",
    "static": "keeps to the first plan",
    "myopic": "sees one period ahead",
    "none": "never expands after period 1",
    YARDSTICK: "knows the future when it decides, as a yardstick",
}


def study_opening(results: Results) -> list[str]:
    done = results.statistics[results.statistics["runs"] > 0]
    if done.empty:
        sentences = ["No run finished, so there is nothing to compare."]
    else:
        usable = done[done["policy"] != YARDSTICK]
        usable = done if usable.empty else usable
        worth = _worth(usable)
        best = usable.iloc[int(worth.argmax())]
        unlike = [each for each in results.summary["warnings"] if each.endswith(UNLIKE)]
        if unlike and results.kind == "compare":  # each scenario stands by itself
            own = list(usable.groupby("scenario", sort=False))[:MOST_SCENARIOS]
            sentences = unlike + [
                f"{name}: {_best(results, rows, rows.iloc[int(worth[rows.index].argmax())])}"
                for name, rows in own
            ]
        elif results.kind == "sweep":
            sentences = [*unlike, *_sweep(results, usable, best)]
        else:
            sentences = [
                _best(results, usable, best),
                f"{_risk(best, results.terms)} {_blocked(best) * has_budget(results)}".strip(),
                f"{_rivals(results, best)} {_regret(best)}".strip(),
            ]
    return list(filter(None, dict.fromkeys((*sentences, *results.summary["warnings"]))))


def _worth(rows: pd.DataFrame) -> "pd.Series[float]":
    """Leaving demand that must be served unserved saves money, and wins nothing."""
    unserved = rows["unserved"].round(6)
    return rows["mean_npv"].where(unserved == unserved.groupby(rows["scenario"]).transform("min"))


def yardstick(results: Results) -> str:
    """`baseline`, or `planned` for a study that was made before there was one."""
    known = results.statistics.get("baseline_npv")
    return "baseline" if known is not None and known.notna().any() else "planned"


def has_budget(results: Results) -> bool:
    return bool(results.summary.get("has_budget", True))


def is_certain(results: Results, scenario: str) -> bool:
    return scenario in results.summary.get("certain", ())


def interval(row: "pd.Series | dict") -> str:
    if row["ci_low"] == row["ci_high"]:
        return "exact"
    return f"{amount(row['ci_low'])} to {amount(row['ci_high'])}" if is_known(row["ci_low"]) else ""


def is_weighed(results: Results, scenario: str | None = None) -> bool:
    """Whether each future was run once and weighed: in one scenario, or in all."""
    runs = results.runs if scenario is None else results.runs[results.runs["scenario"] == scenario]
    return "probability" in runs and bool(runs["probability"].notna().all())


def _best(results: Results, usable: pd.DataFrame, best: pd.Series) -> str:
    where = f" in {best['scenario']}" if usable["scenario"].nunique() > 1 else ""
    terms = results.terms
    earned, best = terms.either("earned", "ran at"), as_shown(pd.DataFrame([best]), terms).iloc[0]
    if len(usable) > 1:
        earned = (
            terms.either("earned most", "cost least")
            + " of those that served most"
            * bool(usable["unserved"].max() > best["unserved"] + 1e-6)
            + ", with"
        )
    over, mean = f"Over {best['runs']:,} simulated futures", "mean "
    if best["runs"] == 1:
        over, mean = "In one simulated future", ""
    spread = f" (95% interval {interval(best)})" if best["std"] > 0 else ""
    if is_weighed(results, best["scenario"]):
        over, spread = f"Weighing {count(best['runs'], 'future')} by probability", ""
    after_tax = best.get("after_tax_npv")
    after = f" ({amount(after_tax)} {terms.other_tax})" if is_known(after_tax) else ""
    planned = f"{amount(best['planned_npv'])} planned"
    if is_known(baseline := best.get("baseline_npv")) and amount(baseline) != amount(
        best["planned_npv"]
    ):
        planned = f"the {amount(baseline)} of the best plan for the first forecast"
    return (
        f"{over}, the policy “{best['policy']}”{where} "
        f"{earned} a {mean}{terms.full_value} of {money(best['mean_npv'], results.currency)}"
        f"{spread}{terms.either(f' {terms.tax} tax{after}', '')}, "
        f"against {planned}."
    )


def _risk(best: pd.Series, terms: Terms) -> str:
    if not best["std"] > 0:
        return ""
    chance = best["loss_chance"]
    losses = (
        f"{percent(chance)} of its runs lost money" if chance else "none of its runs lost money"
    )
    worst = f"The worst tenth of its runs averaged {amount(terms.shown(best['worst_10_mean']))}"
    return terms.either(f"{worst}, and {losses}.", f"{worst}.")


def _rivals(results: Results, best: pd.Series) -> str:
    pairs = results.differences
    beaten, tied, level, untested = [], [], [], []
    peers = results.statistics[results.statistics["scenario"] == best["scenario"]]
    unequal = set(peers["policy"][peers["unserved"] > best["unserved"] + 1e-6])
    for pair in pairs[pairs["scenario"] == best["scenario"]].to_dict("records"):
        others = {pair["policy"], pair["against"]} - {best["policy"]}
        if len(others) > 1 or YARDSTICK in others or others & unequal or not pair["pairs"]:
            continue
        sign = 1 if pair["policy"] == best["policy"] else -1
        rival, gain = f"“{others.pop()}”", sign * pair["mean_difference"]
        if not pair["win_rate"] and not pair["loss_rate"]:
            tied.append(rival)
        elif not is_known(pair["ci_low"]):
            untested.append(f"{rival} by {amount(gain)}")
        elif min(sign * pair["ci_low"], sign * pair["ci_high"]) > 0:
            beaten.append(f"{rival} by {amount(gain)}")
        else:
            level.append(rival)
    sentences = [
        f"In the same futures it beat {listing(beaten)} on average." if beaten else "",
        f"It tied with {listing(tied)}." if tied else "",
        f"These runs cannot tell it apart from {listing(level)}." if level else "",
        f"It led {listing(untested)}." if untested else "",
    ]
    return " ".join(filter(None, sentences))


def _regret(best: pd.Series) -> str:
    if best["policy"] == YARDSTICK or not best["regret"] > 0:
        return ""
    return f"Knowing the future would have been worth another {amount(best['regret'])}."


def _blocked(best: pd.Series) -> str:
    if not best["blocked_rate"]:
        return "The budget never blocked an expansion that it had planned."
    return f"The budget blocked a planned expansion in {percent(best['blocked_rate'])} of its runs."


def _sweep(results: Results, usable: pd.DataFrame, best: pd.Series) -> list[str]:
    parameters = results.summary["parameters"]
    own = usable[usable["policy"] == best["policy"]]
    worst = own.iloc[int(own["mean_npv"].argmin())]

    means = {name: own.groupby(own[name].astype(str))["mean_npv"].mean() for name in parameters}
    swings = {name: mean.max() - mean.min() for name, mean in means.items()}
    moving = [name for name in parameters if amount(swings[name]) != "0"] or parameters

    def point(row: pd.Series) -> str:
        return listing([f"{parameter_label(name)} {swept(name, row[name])}" for name in moving])

    terms = results.terms
    low, high = (best, worst) if terms.is_cost else (worst, best)
    sentences = [
        f"Under the policy “{best['policy']}”, mean {terms.full_value}"
        f"{terms.either(f' {terms.tax} tax', '')} runs from "
        f"{money(terms.shown(low['mean_npv']), results.currency)} to "
        f"{money(terms.shown(high['mean_npv']), results.currency)}.",
        f"It is lowest at {point(low)}, and highest at {point(high)}.",
    ]
    if amount(low["mean_npv"]) == amount(high["mean_npv"]):
        value = money(terms.shown(low["mean_npv"]), results.currency)
        sentences = [
            f"Under the policy “{best['policy']}”, mean {terms.value} is {value} at every point."
        ]
    elif len(parameters) > 1:
        ranked = sorted(swings, key=lambda name: -swings[name])
        moves = listing(
            [f"{parameter_label(name)} moves it by {amount(swings[name])}" for name in ranked]
        )
        sentences.append(f"Over the values tried, and averaging over the other settings, {moves}.")
    if yardstick(results) == "baseline" and amount(own["mean_shortfall"].abs().max()) != "0":
        ends = (amount(own["mean_shortfall"].agg(end)) for end in ("min", "max"))
        sentences.append(
            f"Its mean {terms.shortfall.lower()} against the best plan for the first forecast is "
            f"{' to '.join(dict.fromkeys(ends))}."
        )
    if usable["policy"].nunique() > 1:
        worth = _worth(usable)
        wins = int((worth >= worth.groupby(usable["scenario"]).transform("max"))[own.index].sum())
        sentences.append(f"This policy is best, or joint best, at {wins} of the {len(own)} points.")
    if blocked := int((own["blocked_rate"] > 0).sum()):
        sentences.append(
            f"The budget blocked a planned expansion at {blocked} of the {len(own)} points."
        )
    return sentences


def parameter_label(name: str) -> str:
    """`scale.demand.quantity` reads as `demand quantity`."""
    scaled_setting = name.startswith(SCALED) and name.count(".") == 1  # it may be varied too
    words = (
        name.removeprefix(SCALED).removeprefix("uncertainty.").replace(".", " ").replace("_", " ")
    )
    return f"{words} factor" if scaled_setting else words


def swept(name: str, value: object) -> str:
    return f"×{setting(value)}" if name.startswith(SCALED) else setting(value)


def glossary(results: Results) -> str:
    """What the built-in policies of a study do, for a reader who has never met them."""
    policies = [name for name in results.statistics["policy"].unique() if name in POLICIES]
    return f"{listing([f'“{name}” {POLICIES[name]}' for name in policies])}." if policies else ""


def setting(value: object) -> str:
    """A swept value, as briefly as it can be told apart from its neighbours."""
    return f"{value:,.10g}" if isinstance(value, int | float) else str(value)
