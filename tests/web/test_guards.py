"""What every request has to pass."""

import re
import socket
from dataclasses import replace
from types import SimpleNamespace

import psutil
import pytest

from rollplan.web import guards, limits
from rollplan.web.addresses import Address
from rollplan.web.pages import debrief, home, student, study, teacher
from tests.web.visitors import WORKS, Student, Visitor, shop_file, words

ROUTES = [
    (method, route.path)
    for pages in (debrief, home, student, study, teacher)
    for route in pages.router.routes
    for method in route.methods
]


def filled(path, code):
    return re.sub(r"\{\w+\}", "1", path.replace("{code}", code))


def test_a_student_reaches_none_of_the_hosts_pages(host, site):
    code = host.start_class()
    ada = host.student(code, "Ada")
    ada.cookies.set(site.host_cookie, ada.token)
    theirs = [(method, path) for method, path in ROUTES if not path.startswith("/class/")]
    assert len(theirs) > 15
    for method, path in theirs:
        answer = ada.request(method, filled(path, code), data={"token": ada.token})
        assert answer.status_code == (200 if path == "/" else 403), path
    for path in ("/host?key=", "/host?key=é", "/%68ost/", "/static/%2e%2e/store.py", "/docs"):
        assert ada.get(path).status_code in (403, 404), path
    assert site.store.secret not in host.get(f"/host/classes/{code}/standings").text


def test_every_form_needs_this_browsers_token(host):
    code = host.start_class()
    host.submit(f"/class/{code}/join", nickname="Teacher")
    other = Student(host.base_url, code)
    for path in (filled(path, code) for method, path in ROUTES if method == "POST"):
        for token in ("", other.token):
            answer = host.submit(path, token=token)
            assert answer.status_code == 403 and "did not come from this site" in answer.text, path


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "http://elsewhere.invalid"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site"},
    ],
)
def test_a_form_from_another_site_is_refused_even_with_the_token(host, headers):
    answer = host.submit("/host/studies", shop_file(), headers=headers)
    assert answer.status_code == 403
    assert "set-cookie" not in answer.headers


def test_cookies_and_pages_are_closed_to_other_sites(site):
    answer = Visitor(site.address.own).get(site.host_link, follow_redirects=False)
    assert answer.headers["location"] == "/host/"
    cookies = answer.headers.get_list("set-cookie")
    assert len(cookies) == 2 and all("HttpOnly; SameSite=Lax" in cookie for cookie in cookies)
    assert "frame-ancestors 'none'" in answer.headers["content-security-policy"]


def test_the_host_header_is_checked(host):
    names = ["localhost:9", "elsewhere.invalid", "localhost.elsewhere.invalid", "a@localhost", ""]
    found = [host.get("/", headers={"host": name}).status_code for name in names]
    assert found == [200, 400, 400, 400, 400]


def test_a_shared_server_answers_to_numbers_and_its_own_name(monkeypatch):
    def card(address):
        return [SimpleNamespace(family=socket.AF_INET, address=address)]

    cards = {"lo": card("127.0.0.1"), "docker0": card("192.0.2.1"), "wlan0": card("192.0.2.7")}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: cards | {"eth0": card("192.0.2.3")})
    monkeypatch.setattr(psutil, "net_if_stats", lambda: {n: SimpleNamespace(isup=1) for n in cards})
    monkeypatch.setattr(socket, "gethostname", lambda: "Laptop")
    shared, private = Address("0.0.0.0", 80), Address("127.0.0.1", 80)
    names = ["192.0.2.7:80", "laptop.local", "[::1]:80", "elsewhere.invalid"]
    assert [shared.answers_to(name) for name in names] == [True, True, True, False]
    assert [private.answers_to(name) for name in names] == [False, False, True, False]
    assert shared.for_students() == ["http://192.0.2.7:80", "http://192.0.2.1:80"]
    assert shared.own == private.own == "http://127.0.0.1:80"


def test_past_the_limit_of_size_comes_a_refusal(host):
    answer = host.submit("/host/studies", ("big.zip", bytes(21 * limits.MEGABYTE)))
    assert (answer.status_code, "limit of 20 MB" in answer.text) == (413, True)
    stranger = Student(host.base_url, host.start_class())
    assert "limit of 64 kB" in stranger.join("x" * 70_000).text
    assert stranger.post(f"{stranger.home}/join", content=iter([b"x"])).status_code == 411


def test_past_the_limit_of_players_comes_a_refusal(host, monkeypatch):
    monkeypatch.setattr(limits, "PLAYERS", 2)
    code = host.start_class()
    pages = [host.student(code, name).joined for name in "ABC"]
    assert ["Your decision" in page.text for page in pages] == [True, True, False]
    assert "the limit is 2 players" in words(pages[2])


def test_past_the_limit_of_rate_comes_a_refusal_that_spares_the_others(host, monkeypatch):
    code = host.start_class()
    ada, bo, clock = host.student(code, "Ada"), host.student(code, "Bo"), [1e12]
    with monkeypatch.context() as patch:
        patch.setattr(guards, "time", SimpleNamespace(monotonic=lambda: clock[0]))
        patch.setattr(limits, "RATE_PER_PERSON", 3)
        patch.setattr(limits, "RATE_PER_ADDRESS", 2)
        assert [ada.get("/").status_code for _ in range(4)] == [200, 200, 200, 429]
        assert "Wait a minute" in ada.decide(1, WORKS).text
        guesses = [Visitor(host.base_url).get("/?code=AAAAAA").status_code for _ in range(3)]
        assert guesses == [200, 200, 429]
        assert bo.get(bo.home).status_code == host.get("/host/").status_code == 200
        clock[0] += 60
        assert "What happened" not in words(ada.desk())


def test_damaged_requests_are_no_faults_of_the_server(host):
    multipart = {"content-type": "multipart/form-data; boundary=b"}
    for body, headers in ((b"--b\r\n\x00\r\n", multipart), (b"\xff=%ff", {}), (b"x", multipart)):
        assert host.post("/host/studies", content=body, headers=headers).status_code in (400, 403)
    for path in ("/class/%00", "/class/%ED%A0%80", "/host/runs/x", f"/host/runs/{10**30}"):
        assert host.get(path).status_code == 404
    assert "there is no example" in host.submit("/host/classes", example="../docs").text


def test_behind_a_tls_proxy_forms_are_taken(host, site, monkeypatch):
    kept_host = {"origin": site.address.own.replace("http:", "https:")}
    changed_host = {"origin": "https://class.invalid", "sec-fetch-site": "same-origin"}
    for headers in (kept_host, changed_host):
        assert host.submit("/host/classes", shop_file(), headers=headers).status_code == 200
    monkeypatch.setattr(site, "address", replace(site.address, public="https://class.invalid"))
    page = host.submit("/host/classes", shop_file(), headers={"origin": "https://class.invalid"})
    assert 'href="https://class.invalid/class/' in page.text
    assert [site.address.answers_to(n) for n in ("class.invalid", "192.0.2.7")] == [True, False]
