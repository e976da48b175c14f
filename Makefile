# Every target sets up .venv first. Pass options to `absplace run` with ARGS="--fresh".
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

PAPER := num_users height min_rate
STUDIES := as_written district measurements maps backhaul fleet airtime channels relays

.PHONY: demo install test figures studies city voxels town valley bench $(PAPER) $(STUDIES)
.NOTPARALLEL:

demo: $(READY)
	$(BIN)/absplace run configs/num_users.yaml --trials 10 --out demo $(ARGS)

install: $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --numprocesses 2 --dist worksteal

figures: city voxels $(PAPER)

studies: $(STUDIES)

$(PAPER) $(STUDIES): $(READY)
	$(BIN)/absplace run configs/$@.yaml $(ARGS)

city voxels: $(READY)
	$(BIN)/python -m experiments.$@

town: $(READY)
	$(BIN)/absplace place configs/town.yaml
	cp plans/town/top_view.png results/illustrations/town.png
	$(BIN)/python -m experiments.report_picture

valley: $(READY)
	$(BIN)/absplace place configs/valley.yaml
	cp plans/valley/top_view.png results/illustrations/valley.png
	cp plans/valley/profiles.png results/illustrations/valley_profiles.png

bench: $(READY)
	$(BIN)/python -m experiments.bench $(ARGS)
