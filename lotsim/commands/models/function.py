"""The function `lotsim.models`."""

from pathlib import Path

from lotsim.commands.models.result import Catalogue, ModelEntry
from lotsim.errors import InputError
from lotsim.inputs.files import read_text, read_toml
from lotsim.inputs.sources import example_names, example_path
from sim.errors import nearest
from validation.systems.registry import model_names, system_named, theme_of


def models(word: str | None = None) -> Catalogue:
    """List the built-in models and the example scenarios, search them, or show one model.

    Args:
        word: A model's name, to show its symbols, formulas and source. Any other text keeps those
            that have all its words in their name, theme, summary, source or symbols.

    Returns:
        A `Catalogue`, with each model's forms and decisions.

    Raises:
        InputError: If nothing has the words.

    Examples:
        >>> import lotsim
        >>> [each.name for each in lotsim.models("weiss").models]
        ['ageing-holding']
    """
    if word in model_names():
        return Catalogue([_entry(word)], {}, system_named(word))
    wanted = (word or "").casefold().split()
    names = [name for name in model_names() if all(each in _text_of(name) for each in wanted)]
    titles = {}
    for name in example_names():
        title = _title(example_path(name))
        if all(each in f"{name} {title}".casefold() for each in wanted):
            titles[name] = title
    if not (names or titles):
        near = nearest(word or "", model_names())
        fix = f"did you mean '{near}'?" if near else "`lotsim models` lists them all"
        raise InputError(f"{word}: no model or example has these words; {fix}")
    return Catalogue(list(map(_entry, names)), titles)


def _entry(name: str) -> ModelEntry:
    model = system_named(name).model
    forms = {key: list(form.solvers) for key, form in model.forms.items()}
    policy = list(model.policy.model_fields)
    return ModelEntry(name, model.summary, model.source, policy, forms, theme_of(name))


def _text_of(name: str) -> str:
    model = system_named(name).model
    fields = (*model.parameters.model_fields.values(), *model.policy.model_fields.values())
    texts = (
        name,
        theme_of(name),
        model.summary,
        model.source,
        *(e.description or "" for e in fields),
    )
    return " ".join(texts).casefold()


def _title(path: Path) -> str:
    """A model file has no name, so its opening comment stands for one."""
    return str(read_toml(path).get("name") or read_text(path).partition("\n")[0].lstrip("# "))
