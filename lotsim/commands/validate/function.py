"""The function `lotsim.validate`."""

from functools import partial
from typing import Any, overload

from lotsim.commands.validate.result import Validation, Validations
from lotsim.docstrings import with_shared_parameters
from lotsim.errors import InputError
from lotsim.inputs.messages import as_input_error, raise_on_overflow
from lotsim.inputs.sources import Changes, Document, Source, case_from, example_of, read
from sim.progress import Progress
from sim.replications.parallel import Compute, spread
from validation.claims import Settings
from validation.comparison import compare_case
from validation.systems.registry import catalogue_names, model_names, python_names

# The most work, on one core, to spend on a verdict that is not clear yet.
_SECONDS = 30.0
_ALL_SECONDS = 60.0


@overload
def validate(model: None = None, **options: Any) -> Validations: ...
@overload
def validate(model: Source, **options: Any) -> Validation: ...
@with_shared_parameters  # type: ignore[misc]
def validate(
    model: Source | None = None,
    *,
    overrides: Changes = None,
    policy: Changes = None,
    form: str | None = None,
    method: str | None = None,
    replications: int | None = None,
    seed: int = 0,
    tolerance: float | None = None,
    confidence: float = 0.95,
    engine: str = "auto",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Validation | Validations:
    """Simulate a model's policy, and judge its formula term by term.

    Args:
        model: A model file's path, a built-in model's name, or the contents of a model file as a
            dictionary. With none, every built-in model is validated.
        replications: How many independent runs to make. By default, runs are added until the
            verdict is clear.

    Returns:
        A `Validation`, whose `verdict` is "agrees", "differs" or "inconclusive". With no model,
        `Validations`, which holds one for each.

    Raises:
        InputError: If the input or an option is not valid, or the job is past a limit.

    Examples:
        >>> import lotsim
        >>> found = lotsim.validate("vmi", form="published")
        >>> [term.name for term in found.terms if term.verdict == "differs"]
        ['manufacturer_holding']
    """
    document = None if model is None else read(model)
    with as_input_error("validate" if document is None else document.label):
        settings = Settings(
            replications=replications,
            seconds=_SECONDS,
            tolerance=tolerance,
            seed=seed,
            confidence=confidence,
            compute=Compute(engine, workers, scheduler),
        )
    if document is not None:
        return _one(settings, document, (overrides, policy, form, method), progress)
    if overrides or policy or form or method:
        raise InputError("--set, --policy, --form and --method apply to one model; name it")
    # The catalogue has the slowest model, which should not be the last to start.
    names = [*catalogue_names(), *python_names()]
    work = partial(_of_example, settings.alone())
    with as_input_error("validate"):
        found = spread(work, names, _ALL_SECONDS, settings.compute, progress)
    return Validations({name: found[names.index(name)] for name in model_names()})


def _of_example(settings: Settings, name: str) -> Validation:
    return _one(settings, read(example_of(name)))


def _one(
    settings: Settings,
    document: Document,
    changes: tuple[Any, ...] = (),
    progress: Progress | None = None,
) -> Validation:
    with as_input_error(document.label), raise_on_overflow():
        case = case_from(document, *changes).solved()
        agreement = compare_case(case, settings, progress)
    return Validation(case, agreement, settings.seed)
