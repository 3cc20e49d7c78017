"""A study over HTTP."""

import io
import json
import zipfile

import pytest

from tests.web.visitors import shop_file, words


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
    assert "exactly two" in host.get("/host/side-by-side", params={"run": numbers[:1]}).text
    assert host.submit(f"{study}/delete").status_code == 200
    assert host.get(pages[0].url).status_code == 404


def test_a_bad_setting_returns_the_form_as_it_was_filled(host):
    page = host.submit(f"{host.start_study()}/runs", policy="static", tax_rate="7", demand="1.1")
    assert "setting tax_rate" in words(page)
    assert '<option value="hedged">' in page.text
    assert 'name="demand" value="1.1"' in page.text and '"static" selected' in page.text


def test_no_python_policy_is_run(host, tmp_path):
    (tmp_path / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\nclass Own: ...")
    study = host.start_study()
    for name in (f"{tmp_path / 'own.py'}:Own", "json:JSONDecoder", str(tmp_path / "t.csv"), ""):
        for fields in ({"policy": name}, {"kind": "compare", "policies": ["rolling", name]}):
            assert "Choose a policy from rolling" in words(host.submit(f"{study}/runs", **fields))
    assert not (tmp_path / "ran").exists()
