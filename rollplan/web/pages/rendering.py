"""Templates to responses."""

import hashlib
from datetime import datetime
from functools import cache
from html import escape

import jinja2
from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from rollplan.reporting import wording
from rollplan.reporting.game import tables
from rollplan.reporting.game.standings import regret
from rollplan.web import limits
from rollplan.web.jobs import settings

# A report has its scripts inside it. The sandbox keeps them from acting as whoever reads it.
REPORT_POLICY = "sandbox allow-scripts; frame-ancestors 'none'"
WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def show(request: Request, template: str, **values: object) -> Response:
    """A form that comes back to be mended is no fault, so its status too is 200."""
    page = _templates().get_template(f"{template}.html.j2")
    values = {"token": request.state.token, "is_host": request.state.is_host, **values}
    return HTMLResponse(page.render(values))


def refusal(status: int, message: str) -> Response:
    page = _templates().get_template("refusal.html.j2").render(message=message, is_host=False)
    return HTMLResponse(page, status, {"retry-after": "60"} if status == 429 else None)


def go(path: str) -> Response:
    """After a form, so that a reload does not send it again."""
    return RedirectResponse(path, 303)


def report_page(html: str, back: str, to: str) -> Response:
    """A report stands on its own, so the way back is added only here."""
    link = f'<body>\n<nav><a href="{escape(back)}">← Back to {escape(to)}</a></nav>'
    headers = {"content-security-policy": REPORT_POLICY}
    return HTMLResponse(html.replace("<body>", link, 1), headers=headers)


def download(content: bytes, name: str) -> Response:
    kind = "text/csv" if name.endswith(".csv") else WORKBOOK
    headers = {"content-disposition": f'attachment; filename="{name}"'}
    return Response(content, media_type=kind, headers=headers)


def stamp_of(*state: object) -> str:
    """A page that waits for news asks again with this, and gets nothing while it is the same."""
    return hashlib.sha256(repr(state).encode()).hexdigest()[:16]


def unchanged(request: Request, stamp: str) -> Response | None:
    return Response(status_code=204) if request.headers.get("x-stamp") == stamp else None


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("rollplan.web"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    for name in ("amount", "exact", "money", "percent"):
        templates.filters[name] = getattr(wording, name)
    templates.filters["counted"] = wording.count
    templates.filters["day"] = lambda time: f"{datetime.fromtimestamp(time):%d %b %Y, %H:%M}"
    templates.globals |= {"tables": tables, "limits": limits}
    templates.globals |= {"regret": regret, "settings": settings}
    return templates
