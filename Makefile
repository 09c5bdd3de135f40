# `make run`, `make test` and `make quick` each build .venv first if it is missing.
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$python && break; done)
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint envs/requirements.txt
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup --no-loadscope-reorder

.PHONY: run test quick lint install

run: .venv/.runtime
	$(BIN)/snakemake --cores all $(if $(CONFIG),--configfile "$(CONFIG)")

test: .venv/.development
	$(PYTEST)

quick: .venv/.development
	$(PYTEST) -m "not workflow and not slow"

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/.development

$(BIN)/python:
	@test -n "$(PYTHON)" || { echo "Voltine needs Python 3.11 or later. Name one with: make PYTHON=/path/to/python"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml envs/requirements.txt | $(BIN)/python
	@echo "Installing Voltine into .venv, which takes a minute or two."
	$(INSTALL) --editable .
	@touch $@

.venv/.development: pyproject.toml envs/requirements.txt | $(BIN)/python
	@echo "Installing Voltine and its test tools into .venv, which takes a few minutes."
	$(INSTALL) --editable ".[bayes,cluster,dev]"
	@touch $@ .venv/.runtime
