"""One small scenario, as data and as files, for tests to change."""

import copy
import csv
import io
from dataclasses import fields, is_dataclass

import numpy as np
import openpyxl
import pytest
import yaml

from rollplan.scenario import ScenarioError, from_data, load

SETTINGS = {
    "name": "sample",
    "periods": 3,
    "subperiods": 2,
    "tax_rate": 0.25,
    "investment": [50000, 1500.5],
}
TEXTS = {
    "products": "product,kind,volume,price\n"
    "chair,finished,1.5,1250.5\ndesk,finished,,90\nwood,raw,,",
    "bom": "product,material,quantity\nchair,wood,2.125\ndesk,wood,0.5",
    "suppliers": "supplier,lat,lon\nNO,0,0",
    "supply": "supplier,material,price,capacity,min_order\nNO,wood,3.5,12000,100",
    "facilities": (
        "facility,kind,capacity,min_utilisation,opening_cost,existing,lat,lon\n"
        "Zürich,plant,1200,0.3,25000.5,no,0,1\n"
        "007,private_warehouse,500,,4000,yes,0,3\n"
        "NA,public_warehouse,300,,,,0,-2"
    ),
    "options": "facility,option,capacity,cost\nZürich,line,600,9000\nZürich,hall,900,12000",
    "production": "plant,time,cost\nZürich,1,4.5",
    "storage": "warehouse,cost\n007,0.5\nNA,0.75",
    "customers": "customer,lat,lon\nBern,0,4\nGenève,0,-3",
    "demand": (
        "customer,product,period,quantity\n"
        "Bern,chair,1,1000\nBern,chair,2,1100.5\nBern,chair,3,1210\n"
        "Genève,desk,1,40\nGenève,desk,2,50\nGenève,desk,3,60"
    ),
    "lanes": (
        "origin,destination,cost\n"
        "NO,Zürich,1\nZürich,007,2.5\nZürich,NA,3\n007,Bern,4\nNA,Bern,5\nNA,Genève,6"
    ),
}


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def data(**changes):
    """A table is given as CSV text or as rows; None removes a table or setting."""
    content = copy.deepcopy(SETTINGS) | TEXTS | changes
    for name, value in content.items():
        if isinstance(value, str) and "\n" in value:
            header, *rows = rows_of(value)
            content[name] = [{k: v for k, v in zip(header, row, strict=True) if v} for row in rows]
    return {name: value for name, value in content.items() if value is not None}


def sample(**changes):
    return from_data(data(**changes))


def write_folder(folder, settings=None, encoding="utf-8", **texts):
    folder.mkdir(parents=True, exist_ok=True)
    if not isinstance(settings, str):
        settings = yaml.safe_dump(SETTINGS | (settings or {}), sort_keys=False)
    (folder / "scenario.yaml").write_bytes(settings.encode())
    for name, text in (TEXTS | texts).items():
        if text is not None:
            content = text if isinstance(text, bytes) else text.encode(encoding)
            (folder / f"{name}.csv").write_bytes(content)
    return folder


def typed(cell):
    """A cell as Excel would hold it: a number, unless it is the name 007."""
    try:
        return cell if cell == "007" else float(cell)
    except ValueError:
        return cell or None


def workbook():
    book = openpyxl.Workbook()
    book.active.title = "settings"
    for key, value in SETTINGS.items():
        book.active.append([key, *(value if isinstance(value, list) else [value])])
    for name, text in TEXTS.items():
        sheet = book.create_sheet(name)
        for row in rows_of(text):
            sheet.append([typed(cell) for cell in row])
    return book


def errors_of(source):
    """The messages with which a path or a mapping is refused."""
    with pytest.raises(ScenarioError) as caught:
        from_data(source) if isinstance(source, dict) else load(source)
    return [str(problem) for problem in caught.value.problems]


def assert_same(one, other, where="network"):
    if is_dataclass(one):
        for field in fields(one):
            name = field.name
            assert_same(getattr(one, name), getattr(other, name), f"{where}.{name}")
    else:
        np.testing.assert_array_equal(one, other, where)


def assert_clean(scenario):
    assert_same(scenario.network, sample().network)
    assert scenario.settings == sample().settings
