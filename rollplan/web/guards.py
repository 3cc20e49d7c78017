"""What every request has to pass: its Host header, rate, size, origin, and the host's cookie."""

import hmac
import re
import secrets
import time
from collections.abc import AsyncIterator, Callable

from fastapi import HTTPException, Request, Response
from starlette.datastructures import FormData, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rollplan.web import limits
from rollplan.web.site import Site

UPLOAD_PATH = re.compile(r"/host/(classes|studies|studies/\w+/reviews)")
COOKIE = "{}={}; Max-Age=15552000; Path=/; HttpOnly; SameSite=Lax"
HEADERS = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
}
CROSS_SITE = "This form did not come from this site, or cookies are off. Reload it and try again."


def is_same(given: object, expected: str) -> bool:
    return hmac.compare_digest(str(given).encode(errors="replace"), expected.encode())


class Rates:
    """Counts each key's requests in the present minute."""

    def __init__(self) -> None:
        self._minute, self._counts = 0.0, dict[str, int]()

    def allows(self, key: str, limit: int) -> bool:
        if (minute := time.monotonic() // 60) != self._minute:
            self._minute, self._counts = minute, {}
        self._counts[key] = self._counts.get(key, 0) + 1
        return self._counts[key] <= limit


class Guards:
    """Refuses before a body is read. It also gives each browser a random name, in a cookie."""

    def __init__(self, app: ASGIApp, site: Site, refusal: Callable[[int, str], Response]) -> None:
        self._app, self._site, self._refusal, self._rates = app, site, refusal, Rates()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        site, request = self._site, Request(scope)
        visitor = request.cookies.get(site.visitor_cookie, "")
        is_new = not re.fullmatch(r"[0-9a-f]{48}", visitor)
        request.state.visitor = visitor = secrets.token_hex(24) if is_new else visitor
        request.state.token = site.signed(f"form {visitor}")
        request.state.is_host = is_same(request.cookies.get(site.host_cookie), site.signed("host"))
        refused = self._refused(request)

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
                # A form from another site comes without cookies, and must not replace them.
                if is_new and not refused and request.method == "GET":
                    headers.append("set-cookie", COOKIE.format(site.visitor_cookie, visitor))
            await send(message)

        await (self._refusal(*refused) if refused else self._app)(scope, receive, with_headers)

    def _refused(self, request: Request) -> tuple[int, str] | None:
        headers, path = request.headers, request.scope["path"]
        if not self._site.address.answers_to(headers.get("host", "")):
            return 400, "This server does not answer to that name. Use the link that it gave."
        if path.startswith("/static/") and request.method == "GET":
            return None
        if not self._rates.allows(*self._rate(request)):
            return 429, "Too many requests. Wait a minute, then try again."
        if path.startswith("/host/") and not request.state.is_host:
            return 403, "Only the host can open this page, with the link that the server printed."
        if request.method in ("GET", "HEAD"):
            return None
        if self._is_foreign(request):
            return 403, CROSS_SITE
        length = headers.get("content-length", "")
        if not length.isdecimal() or "transfer-encoding" in headers:
            return 411, "A form has to state its length."
        is_upload = UPLOAD_PATH.fullmatch(path)
        if is_upload and int(length) > limits.UPLOAD_BYTES + limits.FORM_BYTES:
            return (
                413,
                f"The file is over the limit of {limits.UPLOAD_BYTES // limits.MEGABYTE} MB.",
            )
        if not is_upload and int(length) > limits.FORM_BYTES:
            return 413, f"The form is over the limit of {limits.FORM_BYTES // 1024} kB."
        return None

    def _is_foreign(self, request: Request) -> bool:
        """A proxy changes the scheme and perhaps the Host, so the browser's word comes first."""
        headers, public = request.headers, self._site.address.public
        if (verdict := headers.get("sec-fetch-site")) in ("same-origin", "same-site", "cross-site"):
            return verdict != "same-origin"
        own = [f"{scheme}://{headers['host']}".lower() for scheme in ("http", "https")]
        return headers.get("origin", own[0]).lower() not in (*own, public or own[0])

    def _rate(self, request: Request) -> tuple[str, int]:
        """Those with a seat count alone, so that nobody can use up another's share."""
        if request.state.is_host:
            return "host", 4 * limits.RATE_PER_PERSON  # who has several pages open
        if self._site.roster.is_seated(request.state.visitor):
            return request.state.visitor, limits.RATE_PER_PERSON
        return request.client.host if request.client else "", limits.RATE_PER_ADDRESS


async def checked_form(request: Request) -> AsyncIterator[FormData]:
    """A form that holds the token which only this browser's pages have."""
    try:
        form = await request.form(max_files=1)
    except (ValueError, ClientDisconnect):
        raise HTTPException(400, "The form arrived damaged. Reload it and try again.") from None
    try:
        if not is_same(form.get("token"), request.state.token):
            raise HTTPException(403, CROSS_SITE)
        yield form
    finally:
        await form.close()
