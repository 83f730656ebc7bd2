# Needs Python 3.11 or newer. Each target sets up what it needs in .venv.
PYTHON ?= python3
OUT ?= results
WORKERS ?= 2
BIN := .venv/bin

.PHONY: run test test-faults lint bench compose clean

run: .venv/.has-run
	$(BIN)/abcix reproduce --out "$(OUT)"

test: .venv/.has-dev
	$(BIN)/pytest -q -n 2 --dist loadfile

test-faults: .venv/.has-dev
	$(BIN)/pytest -q -m slow

lint: .venv/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/.has-bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/farm.py
	$(BIN)/python benchmarks/driver.py

# The token is made here, and .env is never committed.
.env:
	umask 077; $(PYTHON) -c 'import os, secrets; print(f"RAY_AUTH_TOKEN={secrets.token_hex(32)}\nABCIX_UID={os.getuid() or 1000}")' >$@

compose: .env
	mkdir -p results
	[ "$$(id -u)" != 0 ] || chown 1000 results
	docker compose up --build --scale worker=$(WORKERS) --exit-code-from job

clean:
	rm -rf .venv .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "abcix needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.has-run: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e .
	@touch $@

.venv/.has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install -q -c constraints.txt -e '.[$*]'
	@touch $@
