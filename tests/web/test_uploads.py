"""An upload reads no file outside itself."""

import stat
import zipfile

import pytest
import yaml

import rollplan
from rollplan.errors import InputError
from rollplan.web import limits
from rollplan.web.jobs.uploads import Given, keep, load_kept
from tests.web.visitors import shop_data, shop_file, zipped

SHOP = shop_file()[1]
LANES = "origin,destination,cost\nWorks,Town,1\nHall,Town,1\n"


@pytest.fixture
def read(tmp_path):
    """Beside the upload's folder lie a scenario and a table that would be read without a fault."""
    rollplan.save(rollplan.from_data(shop_data()), tmp_path / "private")
    (tmp_path / "lanes.csv").write_text(LANES)

    def read(file):
        keep(Given(*file), tmp_path / "home")
        return load_kept(tmp_path / "home")

    return read


def with_lanes_in(path):
    data = {key: value for key, value in shop_data().items() if key != "lanes"}
    return yaml.safe_dump(data | {"tables": {"lanes": path}}).encode()


@pytest.mark.parametrize("way", ["../..", "..\\..", "x/../../..", "{root}"])
@pytest.mark.parametrize("setting", ["extends", "tables"])
def test_a_setting_names_no_outside_file(read, tmp_path, way, setting):
    way = way.format(root=tmp_path)
    content = (
        with_lanes_in(f"{way}/lanes.csv")
        if setting == "tables"
        else yaml.safe_dump({"extends": f"{way}/private"}).encode()
    )
    with pytest.raises(InputError, match="lies outside the upload"):
        read(("case.yaml", content))
    if "x" not in way.split("/"):
        assert rollplan.load(tmp_path / "home/scenario/case.yaml").network.periods == 3


def test_neither_does_a_workbook_or_a_base(read, tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.title = "settings"
    book.active.append(["extends", str(tmp_path / "private")])
    book.save(tmp_path / "base.xlsx")
    files = {
        "scenario.yaml": "extends: b/base.xlsx",
        "b/base.xlsx": (tmp_path / "base.xlsx").read_bytes(),
    }
    with pytest.raises(InputError, match=r"base\.xlsx.*lies outside the upload"):
        read(zipped(files))


@pytest.mark.parametrize("name", ["../x.csv", "a\\..\\..\\x.csv", "{root}/x.csv", "C:x.csv", "NUL"])
def test_a_path_in_a_zip_stays_inside(read, tmp_path, name):
    with pytest.raises(InputError, match="not a plain name inside the upload"):
        read(zipped({"scenario.yaml": SHOP, name.format(root=tmp_path): "x"}))
    assert not list(tmp_path.rglob("x.csv"))


def test_a_link_in_a_zip_is_a_plain_file(read, tmp_path):
    link = zipfile.ZipInfo("lanes.csv")
    link.external_attr = (stat.S_IFLNK | 0o777) << 16
    with pytest.raises(InputError, match=r"lanes\.csv"):
        read(
            zipped({"scenario.yaml": with_lanes_in("lanes.csv"), link: str(tmp_path / "lanes.csv")})
        )
    assert not any(path.is_symlink() for path in tmp_path.rglob("*"))


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (zipped({"a.csv": bytes(2 * limits.MEGABYTE)}), "unpacked it has 2 MB; the limit is 1 MB"),
        (zipped({f"{n}.csv": "" for n in range(201)}), "201 files; the limit is 200"),
        (zipped({"a.csv": "a"}, method=zipfile.ZIP_BZIP2), "usual method"),
        (zipped({"a": "", "a/b": ""}), "same name"),
        (zipped({}), "holds no file"),
        (zipped({"a/scenario.yaml": SHOP, "b/scenario.yaml": SHOP}), "several scenarios"),
        (("case.zip", b"not a zip"), "not a zip file"),
        (("case.xlsx", b"not a workbook"), "case.xlsx"),
        (("policy.py", b"raise SystemExit"), "^policy.py: a scenario is a folder"),
        (("x" * 300 + ".yaml", SHOP), "cannot be stored"),
        (("case.yaml", b"periods: !!python/object/apply:os.getpid []"), "case.yaml"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_upload_is_refused_with_its_cause(read, monkeypatch, file, cause):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.MEGABYTE)
    with pytest.raises(InputError, match=cause):
        read(file)


@pytest.mark.parametrize(
    "files",
    [
        {"scenario.yaml": with_lanes_in("data/own.csv"), "data/own.csv": LANES},
        {"a/b/scenario.yaml": with_lanes_in("l.csv"), "a/b/l.csv": LANES, "__MACOSX/a/._b": ""},
        {
            "base\\scenario.yaml": SHOP,
            "dear\\scenario.yaml": "extends: ../base  # dearer lanes",
            "dear\\lanes.csv": LANES,
        },
    ],
)
def test_a_zip_may_name_its_own_files(read, files):
    assert read(zipped(files)).tables["lanes"]["cost"].tolist() == [1, 1]
