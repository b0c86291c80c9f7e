"""Compares what two trees export, by reading their source with griffe."""

import ast
from collections.abc import Iterator
from pathlib import Path

import griffe
from members import Assignments, Constructors

PACKAGES = ("ssc", "agent", "bridges", "harness", "headless")
_HARMLESS = (griffe.BreakageKind.PARAMETER_CHANGED_DEFAULT, griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE)


def broken_names(release: Path, root: Path) -> list[str]:
    """A line for each name of the release that is gone, or cannot be used as it was."""
    old, new = _load(release), _load(root)
    moved = _table(_find(new, "harness.moved"), "MOVED")
    lines = []
    for module in (each for package in old.members.values() for each in _modules(package) if each.exports):
        successor = _find(new, moved.get(module.path, module.path))
        lines += _compared(module, successor) if successor else [f"{module.path}: the module was removed"]
    return list(dict.fromkeys(lines))  # a name may be exported twice


def _load(tree: Path) -> griffe.ModulesCollection:
    extensions = griffe.load_extensions(Assignments(), Constructors())
    loader = griffe.GriffeLoader(extensions=extensions, search_paths=[tree], allow_inspection=False)
    for package in PACKAGES:
        if (tree / package).is_dir():
            _export_lazy_names(loader.load(package, try_relative_path=False))
    return loader.modules_collection


def _export_lazy_names(package: griffe.Module) -> None:
    """`ssc` imports the names in its `_MODULES` on first use, which griffe cannot follow."""
    for name, module in _table(package, "_MODULES").items():
        package.set_member(name, griffe.Alias(name, f"{package.path}.{module}.{name}"))
        package.exports = [*(package.exports or ()), name]


def _table(module: griffe.Module | None, name: str) -> dict[str, str]:
    return ast.literal_eval(str(module[name].value)) if module and name in module.members else {}


def _modules(module: griffe.Module) -> Iterator[griffe.Module]:
    yield module
    for member in module.members.values():
        if not member.is_alias and member.is_module:
            yield from _modules(member)


def _find(within: griffe.Module | griffe.ModulesCollection, path: str) -> griffe.Object | None:
    """What `path` stands for, through any imports. Griffe's own comparison skips an import that dangles."""
    try:
        found = within[path]
        found = found.final_target if found.is_alias else found
    except (KeyError, griffe.AliasResolutionError):
        return None
    if found.is_attribute and isinstance(found.value, griffe.ExprName) and found.value.name != found.name:
        return _find(found.parent, found.value.name) or found  # a second name, as in `inner = kernel`
    return found


def _compared(old: griffe.Module, new: griffe.Module) -> Iterator[str]:
    for name in old.exports:
        before, now = _find(old, name), _find(new, name)
        if before is None:
            raise LookupError(f"the release exports {old.path}.{name}, but its definition cannot be found")
        if now is None:
            yield f"{old.path}.{name}: Public object was removed"
        elif name not in (new.exports or ()):
            yield f"{old.path}.{name}: Name is no longer in __all__"
        elif not (now.is_function and _is_callable_value(before)):
            found = griffe.find_breaking_changes(_holder(name, before), _holder(name, now))
            yield from (_line(breakage) for breakage in found if breakage.kind not in _HARMLESS)


def _is_callable_value(released: griffe.Object) -> bool:
    return released.is_attribute and str(released.annotation).startswith("Callable[")


def _holder(name: str, target: griffe.Object) -> griffe.Module:
    """A module with that one member, since griffe compares the members of what it is given."""
    module, alias = griffe.Module("promise"), griffe.Alias(name, target)
    alias.public = True
    module.set_member(name, alias)
    return module


def _line(breakage: griffe.Breakage) -> str:
    values = (breakage.old_value, breakage.new_value)
    parameter = next((f"({value.name})" for value in values if isinstance(value, griffe.Parameter)), "")
    return f"{breakage.obj.path.removesuffix('.__init__')}{parameter}: {breakage.kind.value}"
