"""Write the manual's page for each model file: `python .ci/model_pages.py [--check]`.

With --check nothing is written, and the exit status is 1 if a page is not current.
"""

import itertools
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import lotsim
from lotsim.commands.models.description import lines_of, symbols_of
from lotsim.outputs.tables import numbers
from validation.systems.registry import CATALOGUE, THEMES, catalogue_names, system_named

PAGES = Path(__file__).resolve().parent.parent / "docs" / "models"
MARK = "<!-- From here on, .ci/model_pages.py writes this page from the model files. -->"


def table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (columns, ["---"] * len(columns), *rows))


def page(name: str) -> Iterator[str]:
    system, text = system_named(name), (CATALOGUE / f"{name}.toml").read_text(encoding="utf-8")
    model, solution = system.model, lotsim.solve(name)
    opening = itertools.takewhile(lambda line: line.startswith("#"), text.splitlines())
    yield from (MARK, f"# {name}", f"{model.summary}. {model.source}.")
    yield "\n".join(line.removeprefix("#").strip() for line in opening).partition("\n\n")[0]
    yield "## Symbols"
    for each in symbols_of(system):
        yield table(
            [c.capitalize() for c in each.columns], [(f"`{r[0]}`", *r[1:]) for r in each.rows]
        )
    yield "## Formulas"
    usual = system.formulas[model.default_form]
    for form, formulas in system.formulas.items():
        if formulas is usual:
            best = "greatest" if model.maximises else "least"
            yield f"The value is the {model.value_name}; {best} is best."
        else:
            yield f"The form `{form}`: {model.form(form).summary}."
        lines = lines_of(formulas, None if formulas is usual else usual)
        rows = [(label, f"$`{formulas.in_latex(line.tree)}`$") for label, line in lines]
        yield table(("Term", "Formula"), rows)
    policy = ", ".join(f"{key} = {numbers(each, 5)}" for key, each in solution.policy.items())
    yield from ("## Example", f"The optimum is {policy}, with a value of {solution.value:,.2f}.")
    yield f"```sh\nlotsim solve {name}\n```"
    yield (
        f"[The file](../../validation/catalogue/{name}.toml) also has the simulated system.\n"
        f"`lotsim new mine --from {name}` copies it for you to edit."
    )


def index() -> Iterator[str]:
    yield (PAGES / "README.md").read_text(encoding="utf-8").partition(MARK)[0] + MARK
    for theme in THEMES:
        models = [
            system_named(e).model for e in catalogue_names() if system_named(e).theme == theme
        ]
        if models:
            yield table(
                (theme, "Is"),
                [
                    (
                        f"[{e.name}]({e.name}.md)",
                        re.sub("^(?!Weibull).", lambda m: m[0].lower(), e.summary),
                    )
                    for e in models
                ],
            )


def main() -> int:
    wanted = {f"{name}.md": page(name) for name in catalogue_names()} | {"README.md": index()}
    texts = {PAGES / name: "\n\n".join(parts) + "\n" for name, parts in wanted.items()}
    now = {path: path.read_text(encoding="utf-8") for path in PAGES.glob("*.md")}
    stale = [path for path in texts if now.get(path) != texts[path]]
    stale += [path for path, text in now.items() if MARK in text and path not in texts]
    if "--check" in sys.argv:
        for path in stale:
            print(f"docs/models/{path.name} is not current; run python .ci/model_pages.py")
        return int(bool(stale))
    for path in stale:
        path.write_text(texts[path], encoding="utf-8") if path in texts else path.unlink()
    return 0


if __name__ == "__main__":
    sys.exit(main())
