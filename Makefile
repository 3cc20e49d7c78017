# Everything is installed into .venv. To choose the interpreter: make demo PYTHON=python3.12

NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))'
PYTHON ?= $(firstword $(shell for python in python3 python3.14 python3.13 python3.12 python3.11 python; \
	do $$python $(NEW_ENOUGH) 2>/dev/null && echo $$python && break; done) python3)
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: demo test test-install lint clean
.NOTPARALLEL:

# Simulate the starter. Each run gets a new folder under results/.
demo: $(VENV)/.has-rollplan
	$(BIN)/rollplan simulate scenarios/starter

# The tests and the notebooks, on every core. The browser tests need Chromium on PATH.
test: $(VENV)/.has-test
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal --nbmake notebooks tests \
		--ignore tests/test_packaging.py

# Install a wheel, then the last commit, into a new environment. This downloads the dependencies.
test-install: $(VENV)/.has-test
	$(BIN)/python -m pytest tests/test_packaging.py

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf .venv build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(VENV)/.created:
	@$(PYTHON) $(NEW_ENOUGH) 2>/dev/null || { \
		echo "rollplan needs Python 3.11 or newer, but '$(PYTHON)' is" \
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
