"""The modules beside an audit file. They belong to that audit alone, and travel with it."""

import ast
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType

import cloudpickle

_NEVER_HIDDEN = {"lotsim", "sim", "validation", "analytic", *sys.stdlib_module_names}


class OwnModules:
    """Outside `loading` and `installed`, Python knows nothing of them."""

    def __init__(self) -> None:
        self._modules: dict[str, ModuleType] = {}

    @contextmanager
    def loading(self, folder: Path, tree: ast.Module) -> Iterator[None]:
        """Run the file in here. As for a script, what lies beside it comes before a namesake."""
        beside = _imported_from(folder, tree)
        finder = _Finder(folder, beside)
        path, writing = list(sys.path), sys.dont_write_bytecode
        tops = {name.partition(".")[0] for name in beside}
        hidden = {
            name: sys.modules.pop(name)
            for name in list(sys.modules)
            if name.partition(".")[0] in tops
        }
        known = set(sys.modules)
        sys.meta_path.insert(0, finder)
        sys.path.append(str(folder))
        # Python would take a file that is edited within a second for the one that it compiled.
        sys.dont_write_bytecode = True
        try:
            yield
            # What a function imports only when it is called must reach the workers too.
            for name in beside:
                with suppress(ImportError):
                    import_module(name)
        finally:
            added = {folder, *(Path(each).resolve() for each in sys.path if each not in path)}
            sys.meta_path.remove(finder)
            sys.dont_write_bytecode = writing
            own = [name for name in sys.modules.keys() - known if _is_under(added, name)]
            sys.path[:] = path
            self._modules = {name: sys.modules.pop(name) for name in own}
            sys.modules.update(hidden)

    @contextmanager
    def installed(self) -> Iterator[None]:
        """They can be imported, and are sent whole to any worker, which may lack the files."""
        new = {n: module for n, module in self._modules.items() if sys.modules.get(n) is not module}
        hidden = {name: sys.modules[name] for name in new if name in sys.modules}
        sys.modules.update(new)
        for module in new.values():
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for name, module in new.items():
                # A worker's other thread may have done this already.
                with suppress(ValueError):
                    cloudpickle.unregister_pickle_by_value(module)
                sys.modules.pop(name, None)
            sys.modules.update(hidden)


class _Finder:
    def __init__(self, folder: Path, names: Sequence[str]) -> None:
        self._folder, self._tops = str(folder), {name.partition(".")[0] for name in names}

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self._folder]) if name in self._tops else None


def _imported_from(folder: Path, tree: ast.Module) -> list[str]:
    """The modules in the folder that the file imports anywhere, and that those import."""
    found, trees = list[str](), [tree]
    while trees:
        for node in ast.walk(trees.pop()):
            for name in _names_imported(node):
                base = folder.joinpath(*name.split("."))
                files = [f for f in (base / "__init__.py", base.with_suffix(".py")) if f.is_file()]
                if files and name not in found and name.partition(".")[0] not in _NEVER_HIDDEN:
                    found.append(name)
                    with suppress(SyntaxError, ValueError):  # Importing it will say so.
                        trees.append(ast.parse(files[0].read_bytes()))
    return found


def _names_imported(node: ast.AST) -> list[str]:
    """In `from a import b`, both `a` and `a.b` may be modules."""
    if isinstance(node, ast.Import):
        return [each.name for each in node.names]
    if isinstance(node, ast.ImportFrom) and node.module and not node.level:
        return [node.module, *(f"{node.module}.{each.name}" for each in node.names)]
    return []


def _is_under(folders: set[Path], name: str) -> bool:
    """Whether the module is Python source whose top-level name lies in one of the folders."""
    top = name.partition(".")[0]
    spec = getattr(sys.modules.get(top), "__spec__", None)
    if spec is None or top in _NEVER_HIDDEN:
        return False
    places = spec.submodule_search_locations or [spec.origin or ""]
    source = (getattr(sys.modules[name], "__file__", None) or ".py").endswith(".py")
    return source and any(Path(place).resolve().parent in folders for place in places)
