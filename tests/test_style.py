"""The source has no `:=`, and multiplies by no condition in place of an `if`.

`python tests/test_style.py PATH...` lists the offences in the given files and folders.
"""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = ("analytic", "lotsim", "sim", "validation")

WALRUS = "`:=`: assign in a statement of its own"
PRODUCT = "multiplied by a condition: write an `if`"


def calls(node: ast.AST, *names: str) -> bool:
    return isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in names


def is_sequence(node: ast.AST) -> bool:
    if isinstance(node, ast.Constant):
        return isinstance(node.value, str | bytes)
    written_out = isinstance(node, ast.List | ast.Tuple | ast.ListComp | ast.JoinedStr)
    return written_out or calls(node, "list", "tuple", "str")


def is_condition(node: ast.AST) -> bool:
    if isinstance(node, ast.BoolOp):
        return any(is_condition(value) for value in node.values)
    if isinstance(node, ast.UnaryOp):
        return isinstance(node.op, ast.Not)
    return isinstance(node, ast.Compare) or calls(node, "bool", "isinstance", "any", "all")


def hides_an_if(left: ast.AST, right: ast.AST) -> bool:
    """Whether a product is a choice. `x * (x > 0)` is not, since arrays have no `if`."""
    return any(
        calls(factor, "bool") or (is_condition(factor) and is_sequence(other))
        for factor, other in ((left, right), (right, left))
    )


def offences(source: str) -> Iterator[tuple[int, str]]:
    """The line of each offence, and what to write instead."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.NamedExpr():
                yield node.lineno, WALRUS
            case ast.BinOp(left, ast.Mult(), right) | ast.AugAssign(left, ast.Mult(), right):
                if hides_an_if(left, right):
                    yield node.lineno, PRODUCT


def listing(path: Path) -> list[str]:
    """The offences of a file, or of every file under a folder, as `file:line: advice`."""
    files = sorted(path.rglob("*.py")) if path.is_dir() else [path]
    return [
        f"{file}:{line}: {advice}"
        for file in files
        for line, advice in sorted(offences(file.read_text(encoding="utf-8")))
    ]


@pytest.mark.parametrize("package", PACKAGES)
def test_the_source_is_written_in_plain_statements(package):
    found = listing(ROOT / package)
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        ("if n := len(rows): pass", WALRUS),
        ("[y for x in xs if (y := f(x))]", WALRUS),
        ("[note] * bool(rows)", PRODUCT),
        ("[note] * (a > b)", PRODUCT),
        ("(note,) * (a is None)", PRODUCT),
        ("'s' * (count != 1)", PRODUCT),
        ("f'{a} more' * (not whole)", PRODUCT),
        ("(a in b) * [note]", PRODUCT),
        ("[note] * (a > b and whole)", PRODUCT),
        ("[note] * any(rows)", PRODUCT),
        ("cost * bool(rows)", PRODUCT),
        ("cost *= bool(rows)", PRODUCT),
    ],
)
def test_each_trick_is_caught(source, advice):
    assert list(offences(source)) == [(1, advice)]


@pytest.mark.parametrize(
    "source", ["[0.0] * count", "'-' * (width or 80)", "levels * (levels > 0)", "f'{x:=10}'"]
)
def test_plain_code_passes(source):
    assert not list(offences(source))


def test_an_offence_is_listed_with_its_file_and_line(tmp_path):
    file = tmp_path / "inner" / "tricky.py"
    file.parent.mkdir()
    file.write_text("rows = []\nprint(n := len(rows))\n")
    assert listing(tmp_path) == listing(file) == [f"{file}:2: {WALRUS}"]


if __name__ == "__main__":
    paths = [Path(name) for name in sys.argv[1:]] or [ROOT / package for package in PACKAGES]
    lines = [line for path in paths for line in listing(path)]
    print("\n".join(lines) or "No offences.")
    sys.exit(1 if lines else 0)
