"""The function `lotsim.reproduce`."""

from importlib import import_module
from importlib.util import find_spec

from lotsim.commands.reproduce.result import Reproduction
from lotsim.docstrings import with_shared_parameters
from lotsim.errors import InputError
from lotsim.inputs.messages import as_input_error
from lotsim.inputs.sources import Source, case_from, read
from sim.progress import Progress
from validation.papers.printed import NOTHING_PRINTED, figures_of
from validation.systems.registry import python_names


def _module(model: str) -> str:
    return f"validation.papers.{model.replace('-', '_')}"


@with_shared_parameters
def reproduce(model: Source | None = None, *, progress: Progress | None = None) -> Reproduction:
    """Set the numbers that a model's paper prints beside those that lotsim finds.

    Args:
        model: A model that has a paper, or a model file with a `[printed]` table. With none, every
            built-in paper.

    Returns:
        A `Reproduction`, with each printed number, ours, and whether they match.

    Raises:
        InputError: If there is no such model, or it has no paper.

    Examples:
        >>> import lotsim
        >>> list(lotsim.reproduce("two-echelon").counts)
        ['reproduced', 'not reproduced', 'impossible to check']
    """
    names = [name for name in python_names() if find_spec(_module(name))]
    asked, warnings = None, []
    if model is not None:
        document = read(model)
        case = case_from(document)
        asked = case.model.name
        if case.system.is_own:
            with as_input_error(document.label):
                own = figures_of(case)
            if not case.system.printed:
                fix = 'add one to a model file, with lines such as total = "1,234.5"'
                warnings.append(f"{document.label}: {NOTHING_PRINTED}; {fix}")
            return Reproduction(asked, {asked: own}, warnings)
        if asked not in names:
            raise InputError(
                f"{document.label}: model: {asked} has no paper to reproduce; use one of "
                f"{', '.join(names)}, or check its formula with `lotsim validate {asked}`"
            )
        if model != asked:
            warnings.append(
                f"{document.label}: only its model is used; a paper sets its own values"
            )
        names = [asked]
    figures = {}
    for done, name in enumerate(names, 1):
        figures[name] = import_module(_module(name)).figures()
        if progress:
            progress(done / len(names))
    return Reproduction(asked, figures, warnings)
