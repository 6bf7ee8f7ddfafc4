PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet -c constraints.txt -e

.PHONY: demo test lint hooks benchmark clean

demo: $(VENV)/.core
	mkdir -p out
	$(BIN)/graphops schedule instances/schedule/week -o out/plan.json --report out/plan.html
	$(BIN)/graphops verify instances/schedule/week out/plan.json
	@echo "The plan is in out/plan.json; open out/plan.html to see it."

# The examples go first: they compile the kernels once, before the test processes need them.
test: $(VENV)/.test
	$(BIN)/graphops run --check --force instances -o out/instances
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

hooks: $(VENV)/.test
	$(INSTALL) '.[hooks]'
	$(BIN)/pre-commit install

benchmark: $(VENV)/.benchmark
	status=0; for area in schedule commands replan works station crossings safety report; do \
		$(BIN)/python -m benchmarks.$$area || status=1; done; exit $$status

clean:
	rm -rf out build dist

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) .
	touch $@

$(VENV)/.test: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[cluster,solvers,test,lint]'
	touch $@ $(VENV)/.core

$(VENV)/.benchmark: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[benchmark,test]'
	touch $@ $(VENV)/.core
