PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test studies manual docs dev

demo: $(VENV)/.installed
	@echo "Simulating every built-in model; 'lotsim validate' lists them one by one."
	@$(BIN)/lotsim validate > $(VENV)/demo.txt && head -n 1 $(VENV)/demo.txt
	@printf '\nA formula as its paper prints it (lotsim validate vmi --form published):\n\n'
	@$(BIN)/lotsim validate vmi --form published; test $$? = 1

test: dev
	$(BIN)/pytest -n auto -m 'not study'

studies: dev
	$(BIN)/pytest -n auto -m study

manual: dev
	$(BIN)/python .ci/model_pages.py --check
	$(BIN)/python .ci/links.py
	$(BIN)/python .ci/examples.py

docs: export NO_MKDOCS_2_WARNING = 1
docs: dev
	$(BIN)/mkdocs build --strict

dev: $(VENV)/.installed-dev

# A stamp is written only when its step has succeeded, so a failed step is tried again.
$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	touch $@

$(VENV)/.installed: pyproject.toml | $(VENV)/.created
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/.created
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.installed
