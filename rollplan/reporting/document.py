"""The report as one HTML file that needs no network."""

from functools import cache

import jinja2
from plotly.offline import get_plotlyjs

from rollplan.reporting.kinds import chart_specs, page
from rollplan.reporting.results import Results


def report_html(results: Results) -> str:
    plotly = get_plotlyjs()
    return render("report.html.j2", page=page(results), charts=chart_specs(results), plotly=plotly)


def render(template: str, **values: object) -> str:
    return _templates().get_template(template).render(values).strip()


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("rollplan.reporting", "assets"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates
