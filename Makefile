# Each target does its own set-up. The lab and apt need root, and get it through sudo.
SUDO := $(if $(filter 0,$(shell id -u)),,sudo --preserve-env=YANG_DIR,CI,NVO3_LAB_KERNEL,NVO3_LAB_RELEASE)
PYTHON_IN_VENV := .venv/bin/python

.PHONY: help setup setup-ecosystem setup-netbox setup-lab demo check models docs test soak bench clean

help:
	@echo "make demo   start the lab, deploy examples/fabric.yml and show what reaches what"
	@echo "make clean  stop the demo's lab"
	@echo "make check  lint, types and unit tests, with no root and no lab"
	@echo "make models download the published YANG models, for the generators and the outside judges"
	@echo "make docs   build the manual as a site, in site/"
	@echo "make test   run every check; ONLY='unit lab/routing' picks some"
	@echo "make soak   make the long runs, which CI leaves out"
	@echo "make bench  run the benchmarks; ONLY=build picks some"
	@echo "make setup  only install what these need"

setup:
	@tools/setup-system test
	@tools/setup-python tools/requirements-test.txt
	@$(PYTHON_IN_VENV) tools/obtain_models.py || echo "Going on without them. The run will list the tests that need them."
	@$(MAKE) --no-print-directory --jobs=3 setup-ecosystem setup-netbox setup-lab

setup-ecosystem setup-netbox:
	@tools/$@

setup-lab:
	@$(SUDO) $(PYTHON_IN_VENV) tools/build_lab_images.py

demo:
	@tools/setup-system run
	@tools/setup-python tools/requirements-run.txt
	@echo "The lab needs root to build its image and to make namespaces. It changes nothing in this machine's network."
	@$(SUDO) $(PYTHON_IN_VENV) tools/demo.py

check:
	@tools/setup-python tools/requirements-test.txt
	@CI= $(PYTHON_IN_VENV) tools/run_checks.py ruff mypy unit

models:
	@tools/setup-python tools/requirements-test.txt
	@$(PYTHON_IN_VENV) tools/obtain_models.py

docs:
	@tools/setup-python tools/requirements-test.txt
	@$(PYTHON_IN_VENV) tools/build_site.py

test: setup
	@$(SUDO) $(PYTHON_IN_VENV) tools/run_checks.py $(ONLY)

soak: setup
	@tools/setup-system soak
	@$(SUDO) $(PYTHON_IN_VENV) tools/run_checks.py --soak $(ONLY)

bench: setup
	@set -e; for benchmark in $(or $(ONLY:%=tests/benchmarks/%.py),$(shell grep -l '__main__' tests/benchmarks/*.py)); do \
	    echo "== $$benchmark"; $(SUDO) env PATH="$(CURDIR)/.venv/bin:$$PATH" python $$benchmark; done

clean:
	@[ ! -e .lab ] || $(SUDO) .venv/bin/ansible-playbook --inventory localhost, nvo3.fabric.lab_down </dev/null 2>&1 | cat
	@[ ! -e .lab/exec ]
