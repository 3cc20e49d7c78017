"""Print pip constraints that hold each of rollplan's own dependencies to its declared floor."""

import re
import tomllib
from pathlib import Path

pyproject = Path(__file__).resolve().parents[1] / "pyproject.toml"
project = tomllib.loads(pyproject.read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in (*project["dependencies"], *extras["dask"], *extras["web"]):
    floor = re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement)
    if floor is None:
        raise SystemExit(f"{requirement} declares no lowest version")
    print(f"{floor[1]}=={floor[2]}")
