PYTHON ?= python3
BIN := .venv/bin
SOURCE := rulebook records activities workflows desk
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
# Stored samples, forgeries, random walks and simulations would double the time of test-fast.
SLOW := tests/released tests/desk/audit */test_any_order_* tests/rulebook/margin tests/rulebook/stress \
	tests/desk/risk tests/desk/cli/test_margin.py tests/desk/files/test_saved_forms.py tests/records/test_database.py
# pytest would otherwise rewrite every test's assertions again in each of its processes.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: play demo install dev provider test test-fast test-long test-browser test-postgres test-exhaustive lint bench chaos failover soak pictures

demo: install ## Play OCC's published example
	@$(BIN)/backstop demo

play: install ## Play a default in your browser
	@$(BIN)/backstop play $(PLAY)

install: .venv/installed

dev: .venv/installed-dev

provider: tests/provider/node_modules/.package-lock.json ## The OpenID provider that a browser test signs in through

test: dev ## All but the longest tests, and those that need a browser or PostgreSQL
	$(BIN)/pytest -q -n 3 --dist worksteal

test-fast: dev ## The tests that need no Temporal server, less the slowest files
	$(BIN)/pytest -q -n 2 --dist worksteal -m 'not server and not long and not browser and not postgres and not exhaustive' $(SLOW:%=--ignore-glob='%')

test-long: dev ## Limits, outages, and whole tours of the commands and pages
	$(BIN)/pytest -q -n 2 --dist worksteal -m long

test-browser: dev provider ## Needs Chromium and Node.js
	$(BIN)/pytest -q -n 2 --dist worksteal -m 'browser and not exhaustive' tests/desk/web

test-postgres: dev ## Needs PostgreSQL's programs
	$(BIN)/pytest -q -m postgres

test-exhaustive: dev ## Before a release: every known case on a server, fuzzing and more. Needs Chromium
	$(BIN)/pytest -q -n 2 --dist worksteal -m exhaustive

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: dev ## The speed targets
	$(BIN)/python -m benchmarks

chaos: dev ## The crisis under seeded faults. Needs PostgreSQL's programs
	$(BIN)/python -m benchmarks.chaos $(CHAOS)

failover: dev ## A PostgreSQL standby takes over, during bidding and during a charge. Needs PostgreSQL's programs
	$(BIN)/python -m benchmarks.failover $(FAILOVER)

soak: dev ## Ten years of a fund's life, and their audit
	$(BIN)/python -m benchmarks.soak $(SOAK)

pictures: dev ## Retake the manual's pictures. Needs Chromium
	$(BIN)/python -m docs.pictures

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: requirements.txt pyproject.toml | $(BIN)/python
	@echo "Installing Backstop in .venv ..."
	@$(PIP) -r requirements.txt
	@$(PIP) --no-deps -e .
	@$(BIN)/python -m compileall -qq -j 0 $(SOURCE) .venv/lib || true  # on every core, as pip would not
	@touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	@echo "Installing the test tools in .venv ..."
	@$(PIP) -r requirements-dev.txt
	@touch $@

tests/provider/node_modules/.package-lock.json: tests/provider/package-lock.json
	@echo "Installing an OpenID provider in tests/provider ..."
	@cd tests/provider && npm ci --loglevel=error
	@touch $@
