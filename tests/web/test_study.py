"""A study over HTTP."""

import io
import json
import re
import zipfile
from pathlib import Path

import pytest

import rollplan
from rollplan.web.jobs import settings
from tests.simulation.cases import shop
from tests.web.test_teaching import FUTURES
from tests.web.visitors import shop_data, shop_file, words


def test_every_error_of_an_upload_is_listed(host, site):
    before = list(site.store.folder.glob("*/*"))
    for path in ("/host/studies", "/host/classes"):
        page = host.submit(path, shop_file(tax_rate="<b>lots", perods=2))
        assert "2 errors" in words(page) and "did you mean 'periods'" in words(page)
        assert "'<b>lots'" in words(page) and "<b>" not in page.text
    assert list(site.store.folder.glob("*/*")) == before


def test_a_changed_setting_reaches_the_results_and_the_comparison_of_two_runs(host):
    study = host.start_study()
    # With 45 only Hall can be built, which never pays.
    pages = [host.run(study, policy="rolling", seed_money=money) for money in ("50", "45")]
    assert host.run(study, policy="rolling", seed_money="45").url == pages[1].url  # a double click
    archive = zipfile.ZipFile(io.BytesIO(host.get(f"{pages[0].url}/results.zip").content))
    assert {"report.html", "ledger.csv", "results.xlsx"} <= set(archive.namelist())
    assert json.loads(archive.read("summary.json"))["realised_npv"] == pytest.approx(290)
    numbers = [page.url.path.rpartition("/")[2] for page in pages]
    shown = words(host.get("/host/side-by-side", params={"run": numbers}))
    assert "Seed money 50 45 Realised NPV before tax 290 0 -290" in shown
    assert "B earns 290 less than A" in shown and "B drops Works and Works (Line)." in shown
    assert "From A to B" in host.get("/host/side-by-side/report", params={"run": numbers}).text
    assert "exactly two" in host.get("/host/side-by-side", params={"run": numbers[:1]}).text
    assert host.submit(f"{study}/delete").status_code == 200
    assert host.get(pages[0].url).status_code == 404


def test_the_host_questions_a_plan(host):
    study = host.start_study()
    why = host.run(study, kind="explain", about_explain="works (line)\r\n")
    assert "Works (Line) is in the plan, and pays: the best plan without it earns 100" in words(why)
    tornado = host.run(study, kind="sensitivity", about_sensitivity="production.cost", by="0.05")
    assert "Sensitivity to production.cost, by 5%" in words(tornado)
    assert "by +5 at -5%, and by -5 at +5%" in words(tornado)  # 50 mugs at 2
    numbers = [page.url.path.rpartition("/")[2] for page in (why, tornado)]
    assert (
        "no difference by account" in host.get("/host/side-by-side", params={"run": numbers}).text
    )
    page = host.submit(f"{study}/runs", kind="explain", about_explain="<b>Hal")
    assert "Did you mean 'Hall'" in words(page) and "&lt;b&gt;Hal</textarea>" in page.text


def test_a_bad_setting_returns_the_form_as_it_was_filled(host):
    page = host.submit(f"{host.start_study()}/runs", policy="static", tax_rate="7", demand="1.1")
    assert "Tax rate: '7' is more than 100%" in words(page)
    assert '<option value="hedged">' in page.text
    assert 'name="demand" value="1.1"' in page.text and '"static" selected' in page.text


def test_no_python_policy_is_run(host, tmp_path):
    (tmp_path / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\nclass Own: ...")
    study = host.start_study()
    for name in (f"{tmp_path / 'own.py'}:Own", "json:JSONDecoder", str(tmp_path / "t.csv"), ""):
        for fields in ({"policy": name}, {"kind": "compare", "policies": ["rolling", name]}):
            assert "Choose a policy from rolling" in words(host.submit(f"{study}/runs", **fields))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("typed", ["600,000", "600k", "0.6M", "600 000", "600,000 EUR", "€600k"])
def test_an_amount_is_read_as_the_site_prints_it_and_shown_as_understood(typed):
    scenario = rollplan.from_data(shop_data(currency="EUR"))
    changes = settings.understood(
        scenario, {"seed_money": typed, "tax_rate": "0%", "demand": "+10%"}
    )
    assert settings.in_words(changes, "EUR") == "Seed money 600,000 EUR; Demand, times 1.1"


@pytest.mark.parametrize(
    ("typed", "error"),
    [
        (
            {"seed_money": "600.000"},
            "Seed money: '600.000' can be read in two ways; write 600000 or 600",
        ),
        ({"seed_money": "$600k"}, "Seed money: amounts are in different currencies"),
        ({"interest_rate": "x"}, "Discount rate: 'x' is not a number"),
        ({"demand": "-"}, "Demand, times: "),
        (
            {"budget_rule": "none", "credit_limit": "5"},
            "Credit limit: credit limit needs budget rule cash",
        ),
    ],
)
def test_an_error_names_the_field(typed, error):
    with pytest.raises(rollplan.InputError, match=re.escape(error)):
        settings.understood(rollplan.from_data(shop_data(currency="EUR")), typed)


@pytest.mark.parametrize("rule", ["none", "paper"])
def test_a_rule_without_cash_sets_credit_and_the_reserve_aside(rule):
    scenario = shop(credit_limit=1500, credit_rate=0.1, cash_reserve=10)
    as_filled = {"budget_rule": rule, "credit_limit": "1,500", "credit_rate": "10%"}
    changes = settings.understood(scenario, as_filled)
    assert changes == {"budget_rule": rule, "credit_limit": "0", "credit_rate": "0"}
    assert settings.changed(scenario, changes).settings.cash_reserve == 0
    with pytest.raises(rollplan.InputError, match="credit limit needs budget rule cash"):
        settings.understood(scenario, as_filled | {"credit_limit": "900"})


def number_of(page):
    return page.url.path.rpartition("/")[2]


def test_two_uploads_side_by_side_say_how_they_differ_and_mix_no_currencies(host):
    files = shop_file(currency="EUR"), shop_file(currency="GBP", options=[])
    runs = [number_of(host.run(host.start_study(file), policy="rolling")) for file in files]
    shown = words(host.get("/host/side-by-side", params={"run": runs}))
    assert "Realised NPV before tax 290 190 - " in shown
    assert "The currencies differ" in shown
    assert "They differ in: options, settings" in shown


def test_a_run_is_named_for_what_it_was(host):
    study = host.start_study(shop_file(budget_rule="none", **FUTURES))
    page = host.run(study, kind="compare", policies=["rolling"], worlds=50, tax_rate="0.25")
    assert "2 futures, weighed" in words(page)
    assert "50 worlds" not in words(page)
    assert "blocked" not in words(page).lower()
    label = f"Run {number_of(page)}. Comparison of rolling; 2 futures, weighed. Tax rate 25%."
    assert label in host.get(f"{page.url}/report").text
    assert 'name="tax_rate" value="25%"' in host.get(f"{study}?like={number_of(page)}").text
    assert "that came true was “bust”" in words(host.run(study, policy="rolling", future="bust"))


def test_a_run_that_waits_its_turn_is_queued(host, site, monkeypatch):
    study = host.start_study()
    monkeypatch.setattr(site.desk, "_conduct", lambda run: None)
    page = host.submit(f"{study}/runs", policy="rolling")
    assert '"chip queued"' in host.get(study).text
    host.submit(f"{page.url.path}/cancel")


def test_the_template_and_a_spreadsheet_program_s_workbook_are_taken(host):
    template = host.get("/host/example", params={"name": "starter"})
    assert "is valid" in words(host.get(host.start_study(("starter.xlsx", template.content))))
    assert host.get("/host/example", params={"name": "../docs"}).status_code == 400
    saved = Path(__file__).parents[1] / "sheets/workbooks/pottery.xlsx"  # by LibreOffice
    page = host.get(host.start_study((saved.name, saved.read_bytes())))
    assert 'name="seed_money" value="1,500"' in page.text
    assert 'name="interest_rate" value="25%"' in page.text


def test_books_are_reviewed_against_a_run(host):
    study = host.start_study()
    run = host.run(study, policy="rolling")
    form = host.get(f"{run.url}/books.xlsx").content
    wrong = host.submit(
        f"{study}/reviews", ("books.csv", b"period,revenue\n1,lots\n"), record=number_of(run)
    )
    assert f'<option value="{number_of(run)}" selected>' in wrong.text
    assert "books.csv, row 2, column revenue: 'lots' is not a number" in words(wrong)
    poor = (
        b"ledger: [{period: 1, operating_profit: 50}]\nprojects: [{facility: Works, committed: 1}]"
    )
    # 50 does not buy Line in period 2, so it comes in 3: 50 + 80 + 160 − 110.
    for file, npv in ((("books.xlsx", form), 290), (("books.yaml", poor), 180)):
        page = host.submit(f"{study}/reviews", file, record=number_of(run))
        assert f"NPV before tax now {npv}" in words(host.without(page.url.path, "/cancel"))
