PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --no-compile --constraint constraints.txt --editable
IN_PARALLEL := OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal
PLAIN := $(VENV)/.has-ilnet
DEV := $(VENV)/.has-dev-tools

# Packages are compiled as they are first imported. Unless that is kept, each process pays again.
unexport PYTHONDONTWRITEBYTECODE

# Tests and benchmarks read the measured data from here; without it, those tests skip.
ifneq ($(wildcard ../shared/data),)
export ILNET_DATA ?= $(abspath ../shared/data)
endif

.PHONY: demo test test-slow test-examples test-system test-gpu lint checkpoints precomputed FORCE

demo: $(PLAIN) ## Test, train and predict on the embedded, simulated data
	$(BIN)/ilnet check demo --output outputs/demo/check
	$(BIN)/ilnet train data=demo quality=tc_nfc restarts=10 model.epochs=300 output=outputs/demo/train
	$(BIN)/ilnet predict R-32 "[bmim][PF6]" -T 298.15 -P 0.55 --checkpoint outputs/demo/train/model.ckpt
	$(BIN)/ilnet predict R-32 "[bmim][PF6]" -T 298.15 -P 0.55

test: $(DEV) ## The tests and the doctests
	$(IN_PARALLEL) --doctest-modules -m "not (slow or example or system or gpu)" tests ilnet

test-slow: $(DEV) ## The tests that take over ten seconds each
	$(IN_PARALLEL) -m slow tests

test-examples: $(DEV) ## The examples of the manual and of its earlier releases, the wheel and the notebooks
	$(IN_PARALLEL) -m example tests
	$(IN_PARALLEL) --nbmake notebooks

# One process, so that they share one SLURM.
test-system: $(DEV) ## The tests that run and kill processes, and those that skip without a system package
	OMP_NUM_THREADS=1 $(BIN)/pytest -m system tests

# A process of their own, since the pretend GPU changes torch for the whole of it.
test-gpu: $(DEV) ## Every model and command on a GPU: a real one if there is one, or else a pretend one
	OMP_NUM_THREADS=1 $(BIN)/pytest -m gpu tests/gpu

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

checkpoints: $(patsubst %.md,%.ckpt,$(wildcard checkpoints/*.md)) ## Rebuild all shipped models
	$(MAKE) precomputed

precomputed: $(PLAIN) ## Rebuild what is stored of the known salts
	$(BIN)/python -m ilnet.precompute

checkpoints/%.ckpt: $(PLAIN) FORCE
	$(BIN)/ilnet train experiment=shipped/$* output=outputs/checkpoints/$*
	cp outputs/checkpoints/$*/model.ckpt $@

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(PLAIN): pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	touch $@

$(DEV): pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[dev]"
	touch $@ $(PLAIN)

FORCE:
