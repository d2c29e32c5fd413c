PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
MOLECULE := examples/lih_valence.txt --time 1 --tolerance 1e-3

.PHONY: demo test tutorials check-wheel lint api images

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ $(VENV)/.runtime

demo: $(VENV)/.runtime
	@printf '\n== Certified step counts for LiH on 6 qubits (a first run compiles the kernels)\n\n'
	$(BIN)/qiskit-bch steps $(MOLECULE) --formula lie
	@echo
	$(BIN)/qiskit-bch steps $(MOLECULE) --formula strang
	@echo
	$(BIN)/qiskit-bch steps $(MOLECULE) --formula suzuki --order 4
	@echo
	$(BIN)/qiskit-bch steps $(MOLECULE) --formula zassenhaus
	@printf '\n== The Zassenhaus-corrected circuit, run on Aer\n\n'
	$(BIN)/qiskit-bch verify $(MOLECULE) --formula zassenhaus
	@printf '\nSteps differ in cost. To find the circuit with the fewest gates, run\n'
	@echo '  $(BIN)/qiskit-bch plan $(MOLECULE)'

# One BLAS thread for each worker, or they fight over the cores.
test: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2 --dist worksteal -m "not tutorial"

tutorials: $(VENV)/.dev
	$(BIN)/python -m pytest -q -m tutorial tests/test_documentation.py

check-wheel: $(VENV)/.dev
	$(BIN)/python tests/frontend/check_wheel.py

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

api: $(VENV)/.runtime
	$(BIN)/python docs/generate_api.py

images: $(VENV)/.dev
	$(BIN)/python docs/images/draw.py
