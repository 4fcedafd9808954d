# Every target sets up what it needs in .venv. ARGS is passed on: make run ARGS="--scenario small"
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: run train test lint

run: .venv/has-base
	$(BIN)/python -m baselines.eval $(ARGS)

train: .venv/has-train
	$(BIN)/python -m train $(ARGS)

test: lint
	$(BIN)/python -m pytest $(ARGS)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "eadra needs Python 3.11 or newer: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

EXTRAS_base :=
EXTRAS_train := [train]
EXTRAS_dev := [train,minari,video,dev]

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing eadra$(EXTRAS_$*) into .venv"
	$(INSTALL) ".$(EXTRAS_$*)"
	@touch $@
