"""The function `lotsim.models`."""

from pathlib import Path
from typing import TYPE_CHECKING

from lotsim.commands.models.result import Catalogue, ModelEntry
from lotsim.inputs.files import read_text, read_toml
from lotsim.inputs.loading import example_names, example_path
from validation.systems.registry import model_names, system_named

if TYPE_CHECKING:
    pass


def models() -> Catalogue:
    """List the built-in models and the example scenarios.

    Returns:
        A `Catalogue`, with each model's forms and decisions. It raises no error of its own.

    Example:
        >>> import lotsim
        >>> "shop" in lotsim.models().examples
        True
    """
    entries = []
    for name in model_names():
        model = system_named(name).model
        forms = {key: list(form.solvers) for key, form in model.forms.items()}
        policy = list(model.policy.model_fields)
        entries.append(ModelEntry(name, model.summary, model.source, policy, forms))
    titles = {name: _title(example_path(name)) for name in example_names()}
    return Catalogue(entries, titles)


def _title(path: Path) -> str:
    """A model file has no name, so its opening comment stands for one."""
    return str(read_toml(path).get("name") or read_text(path).partition("\n")[0].lstrip("# "))
