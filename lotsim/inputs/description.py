"""The system of a user's input, read back in the symbols of its file."""

from lotsim.inputs.messages import as_input_error
from lotsim.inputs.sources import Changes, Source, read, scenario_data
from sim import Scenario
from validation.description.keys import dotted, symbols_in_file
from validation.description.system import Description, describe, describe_case
from validation.system import Case


def description_of_case(source: Source, case: Case, seed: int) -> Description:
    """For a model's case that was read from this source."""
    document = read(source)
    with as_input_error(document.label):
        return describe_case(case, document.data, seed)


def description_of_run(
    source: Source, scenario: Scenario, overrides: Changes, policy: Changes, seed: int
) -> Description:
    """For the scenario that these changes made of the source."""
    document = read(source)
    tables = document.data if document.is_model else scenario_data(document, overrides, policy)
    symbols = symbols_in_file(scenario, tables)
    if document.is_model:
        replaced = tuple(f"{key}." for key in overrides or ())
        symbols = {k: v for k, v in symbols.items() if not f"{dotted(k)}.".startswith(replaced)}
    with as_input_error(document.label):
        return describe(scenario, symbols, seed)
