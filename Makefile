# Everything is installed into .venv. To choose the interpreter: make demo PYTHON=python3.12

SUPPORTED := -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))'
PYTHON ?= $(firstword $(shell for python in python3 python3.14 python3.13 python3.12 python3.11 python; \
	do $$python $(SUPPORTED) 2>/dev/null && echo $$python && break; done) python3)
VENV ?= .venv
# The lowest versions of the dependencies have wheels only for the oldest Python.
OLDEST_PYTHON ?= python3.11
LOWEST := build/lowest
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: demo test test-pages test-lowest test-install lint clean
.NOTPARALLEL:

# Simulate the starter. Each run gets a new folder under results/.
demo: $(VENV)/.has-rollplan
	$(BIN)/rollplan simulate scenarios/starter

# The tests, on every core. The export's need CBC and GLPK.
test: $(VENV)/.has-test
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal tests \
		--ignore tests/test_packaging.py --ignore-glob '*/test_browser.py'

# The notebooks, and the pages in Chromium, which must be on PATH.
test-pages: $(VENV)/.has-test
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal --nbmake notebooks \
		tests/*/test_browser.py

# The main jobs again, with each dependency at the lowest version that pyproject.toml allows.
test-lowest:
	$(OLDEST_PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint $(LOWEST)/constraints.txt --editable '.[test]'
	$(LOWEST)/bin/python -m pytest --numprocesses auto --dist worksteal tests/released tests/cli \
		tests/sheets tests/planning/test_cuts.py tests/reporting/test_content.py \
		tests/studies/test_cluster.py tests/web/test_class.py tests/web/test_guards.py

# Install a wheel, then the last commit, into a new environment. This downloads the dependencies.
test-install: $(VENV)/.has-test
	$(BIN)/python -m pytest tests/test_packaging.py

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

clean:
	rm -rf .venv build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(VENV)/.created:
	@$(PYTHON) $(SUPPORTED) 2>/dev/null || { \
		echo "rollplan needs Python 3.11 to 3.14, but '$(PYTHON)' is" \
			"$$($(PYTHON) --version 2>/dev/null || echo 'missing or too old')."; \
		echo "Install one, or name it: make $(MAKECMDGOALS) PYTHON=/path/to/python3.11"; \
		exit 1; } >&2
	$(PYTHON) -m venv $(VENV)
	@touch $@

$(VENV)/.has-rollplan: pyproject.toml $(VENV)/.created
	$(INSTALL) .
	@touch $@

$(VENV)/.has-test: pyproject.toml $(VENV)/.created
	$(INSTALL) '.[test]'
	@touch $@ $(VENV)/.has-rollplan

$(VENV)/.has-dev: pyproject.toml $(VENV)/.created
	$(INSTALL) '.[dev]'
	@touch $@ $(VENV)/.has-test $(VENV)/.has-rollplan
