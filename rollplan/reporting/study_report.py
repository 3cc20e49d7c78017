"""The sections of a study's report, in reading order."""

from rollplan.reporting import views
from rollplan.reporting.narrative import footer_of
from rollplan.reporting.page import Page, Section
from rollplan.reporting.results import Results
from rollplan.reporting.study_narrative import (
    glossary,
    has_budget,
    is_certain,
    is_weighed,
    yardstick,
)


def study_page(results: Results, opening: list[str]) -> Page:
    summary, statistics = results.summary, results.statistics
    is_sweep = results.kind == "sweep"
    cards = [
        ("Points" if is_sweep else "Scenarios", f"{statistics['scenario'].nunique():,}"),
        ("Policies", f"{statistics['policy'].nunique():,}"),
        ("Futures for each", f"{results.runs['replication'].nunique():,}"),
        ("Runs finished", f"{summary['runs'] - summary['failed']:,} of {summary['runs']:,}"),
    ]
    several = statistics["runs"].max() > 1
    is_exact = is_weighed(results) or all(is_certain(results, s) for s in statistics["scenario"])
    whiskers = "Whiskers are 95% intervals for the mean. " * bool(several and not is_exact)
    sections = []
    if is_sweep:
        curves = {f"sweep:{name}": "" for name in summary["parameters"]}
        sections.append(
            Section(f"How {results.terms.value} responds", whiskers + glossary(results), curves)
        )
    if several or not is_sweep:
        note = "Each dot is one simulated future; a box holds the middle half of them. "
        if is_weighed(results):
            note = "Each dot is one named future, and the mean weighs them by probability. "
        note += "" if is_sweep else glossary(results)
        sections.append(
            Section(
                results.terms.either("What was earned", "What it cost"),
                note,
                {"distributions": ""},
            )
        )
    if yardstick(results) == "baseline":
        names = [f"shortfall:{name}" for name in summary["parameters"]] or ["shortfall"]
        note = (
            "The baseline is the best plan for the first forecast, and is the same for every "
            f"policy. {results.terms.shortfall} is how much "
            f"{results.terms.either('less was earned', 'more was spent')}. {whiskers}"
        )
        sections.append(Section("Against the baseline", note.strip(), dict.fromkeys(names, "")))
    sections.append(
        Section(
            "The figures",
            f"Regret is how much {results.terms.either('more was earned', 'less was spent')} with "
            "knowledge of the future."
            + " Budget blocked is the share of runs that lacked money for a planned project."
            * has_budget(results),
            tables=[
                views.statistics(results),
                *([views.by_future(results)] if is_weighed(results) else []),
                *([views.risks(results)] if several else []),
                *([views.mean_causes(results)] if summary.get("causes") else []),
            ],
        )
    )
    if len(results.differences):
        note = (
            "Every policy met the same futures, so they are compared future by future. Where the "
            "95% interval crosses zero, the difference could be chance."
        )
        if is_exact:
            note = "Every policy met each future once, so the differences owe nothing to chance."
        charts, tables = {"differences": ""}, [views.differences(results)]
        sections.append(Section("Policy against policy", note, charts, tables))
    if summary["failed"]:
        note = "These runs are not in the figures above, which may be biased without them."
        sections.append(Section("Failed runs", note, tables=[views.failures(results)]))
    keys = ("seed", "method", "gap", "time_limit", "forecast")
    settings = ", ".join(
        f"{key.replace('_', ' ')} {summary[key]}" for key in keys if key in summary
    )
    subtitle = "Sweep" if is_sweep else "Comparison of policies"
    return Page(
        results.name,
        subtitle,
        opening,
        cards,
        sections,
        footer_of(settings, results),
    )
