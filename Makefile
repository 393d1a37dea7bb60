# Each target sets up .venv by itself. Choose the interpreter with: make demo PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/bin
DEMO := runs/demo
PIP_FLAGS := --disable-pip-version-check -c constraints.txt

.PHONY: demo test test-libraries lint

.venv/installed: pyproject.toml constraints.txt
	@echo "Installing into .venv. This happens once, and takes a few minutes."
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install $(PIP_FLAGS) -e ".[agents,dask,dev]"
	touch $@

# Other RL libraries bring pins of their own, which must not reach .venv.
.venv-libraries/installed: pyproject.toml constraints.txt tests/libraries/requirements.txt
	$(PYTHON) -m venv .venv-libraries
	.venv-libraries/bin/python -m pip install $(PIP_FLAGS) -e ".[agents]" -r tests/libraries/requirements.txt
	touch $@

demo: .venv/installed
	$(BIN)/mec-gym train --out $(DEMO) --overwrite --steps 80000
	$(BIN)/mec-gym bench --scenario mixed --num-tasks 8 \
		--method $(DEMO),random,serial-equal,serial-optimal,johnson,neh,exhaustive
	$(BIN)/mec-gym solve examples/tasks.csv --method johnson,$(DEMO) --gantt $(DEMO)/gantt.png > $(DEMO)/schedules.txt
	@echo "Gantt chart: $(DEMO)/gantt.png"

test: .venv/installed
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal

test-libraries: .venv-libraries/installed
	.venv-libraries/bin/python -m pytest -q tests/libraries

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
