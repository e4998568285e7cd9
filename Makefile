# Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile

.PHONY: demo test test-slow parity lint benchmark package

demo: .venv/installed
	$(BIN)/gpu-roof demo demo --overwrite

test: .venv/installed-dev
	$(PYTEST) -m "not cuda and not slow"

test-slow: .venv/installed-dev
	$(PYTEST) -m "slow and not cuda"

parity: .venv/installed-dev
	$(BIN)/python -c "import cupy" 2> /dev/null || $(BIN)/pip install --quiet --editable '.[parity]'
	$(PYTEST) -m cuda

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/installed-dev
	$(BIN)/pip install --quiet py-spy
	status=0; for name in default_job speed scale shares launches first_run audit; do \
		$(BIN)/python -m benchmarks.$$name || status=1; \
	done; exit $$status

package: .venv/installed-dev
	bash .ci/check-package

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
