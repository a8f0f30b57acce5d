"""`help()` describes every public function. pytest runs their examples."""

import inspect
import re
from importlib import import_module

import pytest
from pydantic import BaseModel

from tests.released.record import PACKAGES

PUBLIC = {
    f"{package}.{name}": getattr(import_module(package), name)
    for package in PACKAGES
    for name in import_module(package).__all__
}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
TABLES = {n: e for n, e in PUBLIC.items() if inspect.isclass(e) and issubclass(e, BaseModel)}
CLASSES = {n: e for n, e in PUBLIC.items() if inspect.isclass(e) and n not in TABLES}


def undescribed(function, doc=None):
    described = re.findall(r"^    \**(\w+): \S", doc or inspect.getdoc(function), re.MULTILINE)
    return inspect.signature(function).parameters.keys() - {"self", *described}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_has_its_parameters_result_errors_and_an_example(name):
    doc = inspect.getdoc(FUNCTIONS[name])
    assert undescribed(FUNCTIONS[name]) == set()
    assert "Returns:" in doc
    assert "Raises:" in doc or "raises no error" in doc
    assert ">>>" in doc


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_describes_its_methods_and_their_parameters(name):
    assert CLASSES[name].__doc__
    for key, member in inspect.getmembers(CLASSES[name], inspect.isfunction):
        if not key.startswith("_"):
            assert inspect.getdoc(member), key
            assert undescribed(member) == set(), key


@pytest.mark.parametrize("name", TABLES)
def test_a_table_describes_every_field(name):
    for key, field in TABLES[name].model_fields.items():
        assert field.description, key
        assert f"{key}: {field.description}" in TABLES[name].__doc__


def test_a_parameter_with_no_description_is_noticed():
    assert undescribed(lambda lot, rate: None, "Args:\n    lot: Its size.") == {"rate"}
