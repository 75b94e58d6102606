VENV ?= .venv
JOBS ?= auto
PYTHON = $(abspath $(VENV))/bin/python

# Only the system's Python has QGIS, and QGIS starts whichever comes first on the PATH.
export PATH := /usr/bin:$(PATH)
export QT_QPA_PLATFORM ?= offscreen

.PHONY: help demo test lint package install validate bench reproduce test-versions docs qgis venv

help: ## List these commands
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-14s %s\n", $$1, $$2}' Makefile

demo: qgis ## Map the example trees with qgis_process, into build/demo
	python3 -m tools.demo

test: venv ## Run the tests in real QGIS on all cores (ARGS="-k raster" picks some; JOBS=0 for one process)
	OPENBLAS_NUM_THREADS=1 "$(PYTHON)" -m pytest -n $(JOBS) --maxprocesses 8 --dist worksteal $(ARGS)

lint: venv ## Run ruff on all code and mypy on the plugin's
	"$(PYTHON)" -m ruff check .
	"$(PYTHON)" -m ruff format --check .
	sh tools/typecheck.sh "$(PYTHON)"

package: ## Write dist/designmap-<version>.zip
	python3 -m tools.package

install: ## Copy the plugin into your QGIS profile (PROFILE=name; default: default)
	python3 -m tools.package --install $(or $(PROFILE),default)

validate: qgis ## Check errors, designs and totals by simulation on real stands (ONLY=name)
	python3 -m tools.run_all validation $(ONLY)

bench: qgis ## Time the plugin against its peers (ONLY=name)
	python3 -m tools.run_all benchmarks $(ONLY)

reproduce: qgis ## Rerun the papers' experiments (ONLY=name)
	python3 -m tools.run_all reproduction $(ONLY)

test-versions: venv ## Run the tests on other versions (ONLY=3.22, 3.40, 3.44, conda, oldest or newest)
	VENV="$(VENV)" ONLY="$(ONLY)" bash tools/test_versions.sh $(ARGS)

docs: demo ## Rewrite the parameter reference and the manual's pictures
	cp build/demo/map.png docs/images/demo.png
	python3 -m tools.reference
	python3 -m tools.screenshots

qgis:
	@sh tools/setup.sh

venv:
	@sh tools/setup.sh "$(VENV)"
