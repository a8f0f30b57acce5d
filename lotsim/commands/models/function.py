"""The function `lotsim.models`."""

from typing import TYPE_CHECKING

from lotsim.commands.models.result import Catalogue, ModelEntry
from lotsim.inputs.files import read_toml
from lotsim.inputs.loading import EXAMPLES, example_names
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
    titles = {name: read_toml(EXAMPLES / f"{name}.toml")["name"] for name in example_names()}
    return Catalogue(entries, titles)
