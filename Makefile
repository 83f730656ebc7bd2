# Needs Python 3.11 or newer. Each target sets up what it needs in .venv.
PYTHON ?= python3
OUT ?= results
WORKERS ?= 2
BIN := .venv/bin
COMPOSE ?= $(shell docker compose version >/dev/null 2>&1 && echo docker compose || echo docker-compose)

# The tools are installed without bytecode, and the tests start hundreds of interpreters.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-faults test-statistics test-docker test-lowest test-platforms test-arm mutants lint bench compose clean

run:
	$(PYTHON) make.py run --out "$(OUT)"

test:
	$(PYTHON) make.py test

test-faults: .venv/.has-dev
	$(BIN)/pytest -q -m slow -n 2 --dist loadfile

test-statistics: .venv/.has-dev
	$(BIN)/pytest -q -m statistical

test-docker: .venv/.has-dev
	$(BIN)/pytest -q -m docker

# The lowest versions that pyproject.toml allows, from a spec to its report.
test-lowest: .venv/.has-dev
	$(BIN)/pytest -q -m lowest

# Our wheel under Wine and on Python 3.12 and 3.13. It needs Debian or Ubuntu and micromamba, and installs Wine.
test-platforms: .venv/.has-dev
	$(BIN)/pytest -q -m platforms

# The same under QEMU. CI leaves it out, as compiling takes 30 times as long there.
test-arm: .venv/.has-dev
	$(BIN)/pytest -q -m arm

# ONLY may name areas or modules, such as ONLY=scores or ONLY=abcix_experiments.store.merge.
mutants: .venv/.has-mutants
	$(BIN)/python tests/mutants.py $(ONLY)

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/.has-bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/suites.py
	$(BIN)/python benchmarks/rivals.py
	$(BIN)/python benchmarks/waiting.py
	$(BIN)/python benchmarks/farm.py
	$(BIN)/python benchmarks/driver.py
	$(BIN)/python benchmarks/costly.py

# The token is made here, and .env is never committed.
.env:
	umask 077; $(PYTHON) -c 'import os, secrets; print(f"RAY_AUTH_TOKEN={secrets.token_hex(32)}\nABCIX_UID={os.getuid() or 1000}")' >$@

# Not `up --exit-code-from job`, which would end the job as soon as one worker's container stops.
compose: .env
	mkdir -p results
	[ "$$(id -u)" != 0 ] || { . ./.env; chown "$${ABCIX_UID:-1000}" results; }
	$(COMPOSE) build head
	trap '$(COMPOSE) down --timeout 20' EXIT; trap 'exit 130' INT TERM; \
	$(COMPOSE) up --detach --scale worker=$(WORKERS) head worker || { $(COMPOSE) logs --tail 40 head; exit 1; }; \
	$(COMPOSE) run --rm --no-deps -T job

clean:
	rm -rf .venv .mypy_cache .pytest_cache .ruff_cache .hypothesis .mutants

.venv/.has-%: pyproject.toml constraints.txt
	$(PYTHON) make.py setup $*
