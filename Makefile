# Each target sets up .venv by itself. Choose the interpreter with: make demo PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/bin
DEMO := runs/demo
# Keeps the notices that each command would repeat off the screen, unless it fails.
HUSHED := 2> $(DEMO)/.notices || { cat $(DEMO)/.notices >&2; false; }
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
	@echo "\n== The paper's problem: train an agent, and compare it"
	@$(BIN)/mec-gym train --out $(DEMO)/agent --overwrite --steps 80000
	@$(BIN)/mec-gym bench --scenario mixed --num-instances 300 --quiet --out $(DEMO)/order \
		--method $(DEMO)/agent,random,johnson,neh,exact $(HUSHED)
	@echo "\n== Fading: the shipped agent (under a minute)"
	@$(BIN)/mec-gym bench fading-mixed-10 --num-instances 1000 --quiet --method johnson,replan,agent $(HUSHED)
	@$(BIN)/mec-gym solve --track fading --scenario mixed --seed 3 --method johnson,agent \
		--gantt $(DEMO)/gantt.png > $(DEMO)/schedules.txt $(HUSHED)
	@echo "\n== Binary offloading: the shipped agent (under a minute)"
	@$(BIN)/mec-gym bench binary-mixed-10 --quiet --method all-local,johnson,greedy,agent $(HUSHED)
	@echo "\nWritten to $(DEMO): agent/ (your run), order/ (its tables and plot), gantt.png and schedules.txt (fading)."

test: .venv/installed
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal

test-libraries: .venv-libraries/installed
	.venv-libraries/bin/python -m pytest -q tests/libraries

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
