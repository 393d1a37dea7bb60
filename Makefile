# Each target sets up .venv by itself. Choose the interpreter with: make demo PYTHON=python3.12
PYTHON ?= python3
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN := .venv/$(SCRIPTS)
DEMO := runs/demo
# The demo shows each benchmark's progress, and leaves its table for the last screen.
BENCH := $(BIN)/mec-gym bench > /dev/null --out $(DEMO)
PIP_FLAGS := --disable-pip-version-check -c constraints.txt

.PHONY: demo test test-libraries lint docs ieee-pages

.venv/installed: pyproject.toml constraints.txt
	@echo "Installing into .venv. This happens once, and takes a few minutes."
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install $(PIP_FLAGS) -e ".[agents,dask,dev]"
	touch $@

.venv/installed-docs: .venv/installed
	$(BIN)/python -m pip install $(PIP_FLAGS) -e ".[docs]"
	touch $@

# Other RL libraries bring pins of their own, which must not reach .venv.
.venv-libraries/installed: pyproject.toml constraints.txt tests/libraries/requirements.txt
	$(PYTHON) -m venv .venv-libraries
	.venv-libraries/$(SCRIPTS)/python -m pip install $(PIP_FLAGS) -e ".[agents]" -r tests/libraries/requirements.txt
	touch $@

demo: .venv/installed
	@echo "[1/6] Training your agent to order eight tasks, on a loaded server (the scenario mixed)"
	@$(BIN)/mec-gym train --out $(DEMO)/yours --overwrite --num-tasks 8 --steps 80000 > /dev/null
	@echo "[2/6] Comparing it with the paper's Algorithm 1 (johnson) and its optimum (exhaustive)"
	@$(BENCH)/order --scenario mixed --num-tasks 8 --num-instances 500 --method $(DEMO)/yours,johnson,exhaustive
	@echo "[3/6] The shipped agent on fading channels"
	@$(BENCH)/fading fading-mixed-10 --num-instances 1000 --method agent,johnson,replan
	@echo "[4/6] The shipped agent where phones may run their own tasks"
	@$(BENCH)/binary binary-mixed-10 --method agent,johnson,greedy
	@echo "[5/6] The shipped agent with arrivals, due times and power limits"
	@$(BENCH)/delay delay-stream-10 --method agent,first-come,rough-search
	@echo "[6/6] The shipped agent where tasks come unannounced, and there are several servers"
	@$(BENCH)/dispatch --track dispatch --method agent,greedy,priced
	@echo
	@$(BIN)/mec-gym report --brief $(DEMO)/order $(DEMO)/fading $(DEMO)/binary $(DEMO)/delay $(DEMO)/dispatch
	@echo "Your agent is $(DEMO)/yours. Full tables and plots are in the folders beside it."

test: .venv/installed
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal

test-libraries: .venv-libraries/installed
	OMP_NUM_THREADS=1 .venv-libraries/$(SCRIPTS)/python -m pytest -q tests/libraries

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/installed-docs
	$(BIN)/python docs/site/pages.py
	$(BIN)/python -m zensical build --clean --strict
	@echo "Open site/index.html. For search, serve it: $(BIN)/python -m http.server -b 127.0.0.1 -d site"

# On Debian this needs texlive-publishers, texlive-fonts-recommended and poppler-utils.
ieee-pages: .venv/installed
	$(BIN)/python -m benchmarks.ieee_pages
