"""A player's report: a run's, without the planner's own workings."""

from dataclasses import replace

from rollplan.reporting.kinds import page
from rollplan.reporting.page import Page
from rollplan.reporting.results import Results


def player_page(results: Results, nickname: str) -> Page:
    """It leaves out the seed too, since others may still be playing."""
    whole = page(results)
    sections = [
        replace(
            section,
            charts={name: text for name, text in section.charts.items() if name != "bridge_latest"},
            tables=[table for table in section.tables if not table.folded],
        )
        for section in whole.sections
        if "gap" not in section.charts
    ]
    return replace(whole, title=nickname, subtitle="Your game", sections=sections, footer="")
