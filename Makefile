# Every target sets up what it needs in .venv. ARGS is passed on: make run ARGS="--scenario small"
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
LOWEST := .venv/lowest

.PHONY: run train docs results leaderboard test lint compile test-slow test-learners test-lowest test-ns3 test-ray test-remake test-sionna test-wheel

run: .venv/has-base
	$(BIN)/python -m baselines.eval $(ARGS)

train: .venv/has-train
	$(BIN)/python -m train $(ARGS)

# Any warning, such as of a link that leads nowhere, is an error.
docs: .venv/has-docs
	rm -rf site
	$(BIN)/sphinx-build --quiet --fail-on-warning --doctree-dir site/.doctrees docs site
	@rm -r site/.doctrees; echo "The manual is at site/index.html"

# Measures a page's tables again: make results PAGE=sleep-results
results: .venv/has-ns3
	$(BIN)/python -m docs.remake $(PAGE) $(ARGS)

BUILT_IN := ea pack exact ra-discrete ma-discrete random agent
BUILT_IN += round-robin pf edf m-lwdf drx ea-window lazy index
BUILT_IN += always-on cdrx cdrx-aligned cdrx-command skip planner
BUILT_IN += $(foreach version,window-v1 online-v1,$(version)=agent:$(version))
leaderboard: .venv/has-base
	@mkdir -p runs
	$(BIN)/python -m baselines.suite $(BUILT_IN) --out runs/built-in.json --overwrite $(ARGS)
	$(BIN)/python -m baselines.suite cdrx-report best-fixed adaptive --timers --out runs/timers.json --overwrite $(ARGS)
	$(BIN)/eadra study leaderboard runs/built-in.json runs/timers.json $(wildcard leaderboard/*.json) --out docs/leaderboard.md --overwrite

test: .venv/has-dev
	@$(MAKE) --no-print-directory --jobs 2 lint compile
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile $(ARGS)

# Or both test workers would compile the simulator, each for itself.
compile: .venv/has-dev
	$(BIN)/python -m baselines.eval --scenario sleep-live --episodes 1 > /dev/null

test-slow: .venv/has-dev
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile -m 'slow and not ray' tests $(ARGS)

test-learners: .venv/has-learners
	$(BIN)/python -m pytest -m learners tests $(ARGS)

# The tests of `make test` and `make test-slow`, with the lowest versions that pyproject.toml allows.
test-lowest: $(LOWEST)/installed
	NUMBA_CACHE_DIR="$(CURDIR)/$(LOWEST)/numba" $(LOWEST)/bin/python -m pytest --numprocesses 2 --dist loadfile \
		-m 'not ray and not wheel and not learners and not ns3 and not sionna and not remake' $(ARGS)

test-sionna: .venv/has-sionna
	$(BIN)/python -m pytest -m sionna tests $(ARGS)

# These two are for Linux only, with a C++ compiler.
test-remake: .venv/has-ns3
	$(BIN)/python -m pytest -m remake tests $(ARGS)

test-ns3: .venv/has-ns3
	$(BIN)/python -m pytest -m ns3 tests $(ARGS)

# Linux only. Ray asks the network for its address, so it gets a network that has only loopback.
test-ray: .venv/has-ray
	unshare --net --map-root-user sh -c 'ip link set lo up && exec $(BIN)/python -m pytest -m ray tests $(ARGS)'

test-wheel: .venv/has-dev
	$(BIN)/python -m pytest -m wheel tests $(ARGS)

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/check-jsonschema --builtin-schema vendor.citation-file-format CITATION.cff
	$(BIN)/check-jsonschema --builtin-schema vendor.github-workflows .github/workflows/*.yml

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "eadra needs Python 3.11 or newer: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv

# Libraries that eadra is tested with, but does not depend on.
.venv/has-learners: tests/learners/requirements.txt .venv/has-dev
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --requirement $<
	@touch $@

.venv/has-sionna: .venv/has-dev
	$(BIN)/python -m pip install --quiet --constraint constraints.txt sionna-no-rt
	@touch $@

$(LOWEST)/installed: pyproject.toml constraints.txt .ci/lowest.py | $(BIN)/python
	$(BIN)/python -m venv --clear $(LOWEST)
	$(BIN)/python .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/constraints.txt --editable ".$(EXTRAS_dev)"
	@touch $@

EXTRAS_base :=
EXTRAS_train := [train]
EXTRAS_docs := [train,docs]
EXTRAS_dev := [train,minari,onnx,video,dev]
EXTRAS_ns3 := [train,minari,onnx,video,dev,ns3]
EXTRAS_ray := [train,minari,onnx,video,dev,ray]

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing eadra$(EXTRAS_$*) into .venv"
	$(INSTALL) ".$(EXTRAS_$*)"
	@touch $@
