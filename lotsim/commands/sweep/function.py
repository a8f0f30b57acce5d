"""The function `lotsim.sweep`."""

import math
import os
import warnings
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any, Literal, overload

from lotsim.commands.sweep.axes import Axis, axis_of
from lotsim.commands.sweep.instances import Instance, optional_values, read_instances
from lotsim.commands.sweep.result import Layout, SobolIndices, Subject, Sweep, cell
from lotsim.commands.sweep.space import Space
from lotsim.docstrings import with_shared_parameters
from lotsim.errors import InputError
from lotsim.inputs.messages import as_input_error
from lotsim.inputs.sheets import read_grid
from lotsim.inputs.sources import Changes, Source, case_from, read
from sim.limits import POINTS
from sim.progress import Progress
from sim.replications.parallel import Compute
from sim.scenario.distributions import Floats
from validation.claims import Settings
from validation.comparison import SECONDS_A_POINT
from validation.sweep.points import SolvedPoint, confirm_points, solve_points
from validation.sweep.sobol import sobol_indices

_SPREAD = "±40%"
_SOBOL_SAMPLES = 256
_MOST_CORNERS = 256


@overload
def sweep(model: Source, *, sobol: Literal[False] | None = None, **options: Any) -> Sweep: ...
@overload
def sweep(model: Source, *, sobol: int, **options: Any) -> SobolIndices: ...
@with_shared_parameters  # type: ignore[misc]
def sweep(
    model: Source,
    *,
    vary: Changes = None,
    tornado: bool = False,
    table: str | os.PathLike[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sobol: int | None = None,
    against: str | None = None,
    simulate: bool = False,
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
) -> Sweep | SobolIndices:
    """Solve a model again and again while its parameters vary; by default, each by 40%.

    Args:
        vary: For each key, a list of values, a (low, high) tuple, or text such as "1:5:20" or
            "40%". One key gives a line, and two give a grid.
        tornado: Whether to vary one key at a time.
        table: A CSV, TSV or Excel file with one instance a row, in place of `vary`.
        sheet: The sheet of that workbook.
        decimal: The decimal mark of that table: "point" or "comma".
        encoding: The encoding of that table, such as "cp1254". By default it is guessed.
        sobol: True, or a number of samples, for Sobol indices in place of points.
        against: The form to take as true. Each point then says what its policy loses.
        simulate: Whether to confirm each point by simulation.

    Returns:
        A `Sweep`, with one row for each point; with `sobol`, `SobolIndices`.

    Raises:
        InputError: If the input or an option is not valid. An infeasible point is marked in its
            row, and is no error.

    Examples:
        >>> import lotsim
        >>> given = {"demand_rate": 1000, "holding_cost": 2.5}
        >>> found = lotsim.sweep("eoq", vary={"order_cost": [50, 200]}, overrides=given)
        >>> [row["policy.lot_size"] for row in found.rows]
        [200.0, 400.0]
    """
    samples = sobol
    if isinstance(sobol, bool):
        samples = _SOBOL_SAMPLES if sobol else None
    _check_flags(
        vary=vary or None,
        tornado=tornado or None,
        table=table,
        sobol=samples,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        simulate=simulate or None,
        replications=replications,
        tolerance=tolerance,
    )
    document = read(model)
    with as_input_error(document.label):
        if seed < 0:
            raise InputError(f"{document.label}: seed: {seed} is not valid; use 0 or more")
        settings = Settings(
            replications=replications,
            seconds=SECONDS_A_POINT,
            tolerance=tolerance,
            seed=seed,
            confidence=confidence,
            compute=Compute(engine, workers, scheduler),
        )
        grid = None if table is None else read_grid(Path(table), sheet, encoding)
        try:
            case = case_from(document, overrides, policy, form, method)
        except InputError:
            if grid is None or not overrides:
                raise
            # An override may call for a value that only the table gives.
            bare = Space(case_from(document, None, policy, form, method), document.label)
            given = optional_values(read_instances(grid, bare, decimal))
            case = case_from(document, {**given, **overrides}, policy, form, method)
        space = Space(case, document.label)
        axes = [] if table is not None else _axes(space, vary)
        notes = [] if vary or table is not None else _left_out(space)
        if grid is not None:
            layout, instances = Layout.TABLE, read_instances(grid, space, decimal)
        elif samples is not None:
            subject = _subject(space, [axis.key.is_decision for axis in axes], against)
            return _sobol(space, subject, axes, samples, settings, notes, progress)
        elif tornado or not vary:
            layout, instances = Layout.TORNADO, _one_at_a_time(axes)
        else:
            layout = Layout.GRID if len(axes) > 1 else Layout.LINE
            instances = _crossed(axes)
        keys = {key for each in instances for key in each.changes}
        subject = _subject(space, [key.is_decision for key in keys], against)
        if layout is Layout.TORNADO:
            if subject.fixed:
                # Every bar must start from one policy.
                space.hold_policy()
            space.case.evaluate()
        else:
            replaced = keys - {axis.key for axis in axes if axis.is_relative}
            for name in overrides or {}:
                if space.find(name) in replaced:
                    warnings.warn(f"--set {name}: the sweep gives it other values", stacklevel=2)
        POINTS.check(len(instances), "sweep", "ask for fewer")
        cases = [space.at(each.changes) for each in instances]
        points = solve_points(cases, against, settings.compute, None if simulate else progress)
        if simulate:
            points = confirm_points(cases, points, settings, progress)
    return Sweep(subject, layout, axes, instances, points, notes)


def _check_flags(**flags: Any) -> None:
    given = {name for name, value in flags.items() if value is not None}
    clashes = {"table": ("vary", "tornado", "sobol"), "sobol": ("tornado", "simulate")}
    for one, others in clashes.items():
        for other in others:
            if {one, other} <= given:
                raise InputError(f"--{one} and --{other} do not go together; drop one")
    needs = {
        "sheet": "table",
        "decimal": "table",
        "encoding": "table",
        "replications": "simulate",
        "tolerance": "simulate",
    }
    for one, other in needs.items():
        if one in given and other not in given:
            raise InputError(f"--{one} does nothing without --{other}; add that, or drop it")


def _subject(space: Space, decisions: Sequence[bool], against: str | None) -> Subject:
    case = space.case
    fixed = case.policy is not None or any(decisions)
    solvers = case.model.form(case.form).solvers
    if case.method is not None and case.method not in solvers:
        case.solved()  # The model's own refusal lists the methods.
    if against is not None:
        case.model.form(against)
    if against == case.form and not fixed and case.method is None:
        raise InputError(
            f"{space.label}: --against: {against} is also the form that is followed, so nothing "
            "is lost; name the one to follow with --form, or give a --policy"
        )
    return Subject(case, fixed, against)


def _axes(space: Space, vary: Changes) -> list[Axis]:
    if not vary:
        return [axis_of(key, _SPREAD, space.label) for key in space.parameters if key.scales]
    axes: dict[str, Axis] = {}
    for name, given in vary.items():
        key = space.key(name)
        if key.name in axes:
            raise InputError(f"{space.label}: {key.name}: varied twice; keep one")
        axes[key.name] = axis_of(key, given, space.label)
    return list(axes.values())


def _left_out(space: Space) -> list[str]:
    names = [key.name for key in space.parameters if key.is_number and not key.scales]
    return [f"Not varied, being zero or infinite: {', '.join(names)}."] if names else []


def _one_at_a_time(axes: Sequence[Axis]) -> list[Instance]:
    return [Instance({}, {"parameter": "base", "setting": None})] + [
        Instance({axis.key: value}, {"parameter": axis.key.name, "setting": value})
        for axis in axes
        for value in axis.ends
    ]


def _crossed(axes: Sequence[Axis]) -> list[Instance]:
    if len(axes) > 2:
        raise InputError("--vary: a grid takes one or two keys; for more, add --tornado or --sobol")
    POINTS.check(math.prod(len(axis.values) for axis in axes), "--vary", "ask for fewer")
    return [_instance(axes, values) for values in product(*(axis.values for axis in axes))]


def _instance(axes: Sequence[Axis], values: Sequence[Any]) -> Instance:
    changes = {axis.key: value for axis, value in zip(axes, values, strict=True)}
    return Instance(changes, {key.name: value for key, value in changes.items()})


def _sobol(
    space: Space,
    subject: Subject,
    axes: Sequence[Axis],
    samples: int,
    settings: Settings,
    notes: Sequence[str],
    progress: Progress | None,
) -> SobolIndices:
    def refuse_any_infeasible(rows: Sequence[Sequence[Any]], points: Sequence[object]) -> None:
        for values, point in zip(rows, points, strict=True):
            if isinstance(point, SolvedPoint) and not point.feasible:
                shown = _instance(axes, values).shown
                at = ", ".join(f"{name} = {cell(value)}" for name, value in shown.items())
                raise InputError(
                    f"{space.label}: --sobol: the ranges hold infeasible points, and the indices "
                    f"need a value at every one; narrow them with --vary. At {at}: {point.reason}"
                )

    solved: list[SolvedPoint] = []

    def responses(rows: Sequence[Sequence[Any]], report: Progress | None) -> list[float]:
        cases = [space.at(_instance(axes, values).changes) for values in rows]
        refuse_any_infeasible(rows, cases)
        points = solve_points(cases, subject.against, settings.compute, report)
        refuse_any_infeasible(rows, points)
        solved[:] = points  # The samples come last.
        return [subject.response(point) for point in points]

    def on_the_cube(shares: Floats) -> list[float]:
        # A sample can miss a thin infeasible corner.
        if math.prod(len(axis.ends) for axis in axes) <= _MOST_CORNERS:
            responses(list(product(*(axis.ends for axis in axes))), None)
        rows = [[axis.at(share) for axis, share in zip(axes, row, strict=True)] for row in shares]
        return responses(rows, progress)

    names = [axis.key.name for axis in axes]
    indices = sobol_indices(on_the_cube, names, samples, settings.seed, settings.confidence)
    return SobolIndices(subject.after(solved), axes, indices, samples, settings.seed, notes)
