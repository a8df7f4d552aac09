PYTHON ?= $(shell command -v python3.11 || echo python3)
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
READY := $(VENV)/.ready
SOURCES := failflow flows models reports transforms warehouse
BENCHMARKS ?= whole_run scale next_night loading sheet_fit planning_run kernels solvers systems network protection \
    report_size advice

.PHONY: demo test test-install lint benchmark evidence dictionary

demo: $(READY)
	$(BIN)/failflow demo

test: $(READY)
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

test-install: $(READY)
	$(BIN)/pytest -q -n 2 -m install

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@for path in failflow/*; do \
	    case $$path in *__pycache__) ;; *) test -e .typing/$$path || \
	        { echo "mypy cannot see $$path. Run: ln -s ../../$$path .typing/$$path"; exit 1; };; esac; \
	done
	$(BIN)/mypy
	@# The import linter follows no links, so it gets a copy of the package as it installs.
	rm -rf build/imports && mkdir -p build/imports && cp -RL .typing/failflow build/imports/
	cd build/imports && $(BIN)/lint-imports --no-cache ../../pyproject.toml

# A missed target does not keep the other benchmarks from running.
benchmark: $(READY)
	@$(BIN)/python -m compileall -q $(SOURCES)
	@missed=; for name in $(BENCHMARKS); do \
	    echo "== $$name"; $(BIN)/python benchmarks/$$name.py || missed="$$missed $$name"; \
	done; test -z "$$missed" || { echo "Missed a target:$$missed"; exit 1; }

evidence: $(READY)
	$(BIN)/python benchmarks/evidence.py > docs/evidence.md

dictionary: $(READY)
	$(BIN)/python -m failflow.warehouse.dictionary > docs/dictionary.md

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "failflow needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	@echo "Installing failflow and its dependencies into $(VENV). This takes a minute or two, once."
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[development]'
	@# pip compiles no editable package, and where Python may not write its cache, each process would do it anew.
	@$(BIN)/python -m compileall -q $(SOURCES)
	@touch $@
