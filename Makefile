# Each target sets up .venv by itself. Choose the interpreter with: make demo PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/bin
DEMO := runs/demo

.PHONY: demo test lint

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[agents,dask,dev]"
	touch $@

demo: .venv/installed
	$(BIN)/mec-gym train --out $(DEMO) --overwrite --steps 80000
	$(BIN)/mec-gym bench --scenario mixed --num-tasks 8 \
		--method $(DEMO),random,serial-equal,serial-optimal,johnson,neh,exhaustive
	$(BIN)/mec-gym solve examples/tasks.csv --method johnson,$(DEMO) --gantt $(DEMO)/gantt.png > $(DEMO)/schedules.txt
	@echo "Gantt chart: $(DEMO)/gantt.png"

test: .venv/installed
	$(BIN)/python -m pytest -q

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
