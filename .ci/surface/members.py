"""Adds the members that exist at run time, and that griffe does not see in the source."""

import ast
from collections.abc import Iterable
from typing import Any

import griffe

_RECORDS = {"typing.NamedTuple", "msgspec.Struct"}
_EITHER, _KEYWORD = griffe.ParameterKind.positional_or_keyword, griffe.ParameterKind.keyword_only


class Assignments(griffe.Extension):
    """Names that are bound by unpacking, and attributes that a method other than `__init__` sets."""

    def on_module_members(self, *, node: ast.Module, mod: griffe.Module, **_: Any) -> None:
        _add(mod, _assigned(node.body))

    def on_class_members(self, *, node: ast.ClassDef, cls: griffe.Class, **_: Any) -> None:
        stored = [n for n in ast.walk(node) if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)]
        _add(cls, _assigned(node.body) + [n.attr for n in stored if ast.unparse(n.value) == "self"])


def _assigned(body: list[ast.stmt]) -> list[str]:
    nodes = (node for line in body if isinstance(line, ast.Assign) for node in ast.walk(line))
    return [node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)]


def _add(owner: griffe.Object, names: Iterable[str]) -> None:
    for name in names:
        if name not in owner.members:
            owner.set_member(name, griffe.Attribute(name))


class Constructors(griffe.Extension):
    """The fields of named tuples and msgspec's structs become parameters, as griffe makes a dataclass's."""

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        lineage = [*reversed(cls.mro()), cls]
        is_record = any(base.canonical_path in _RECORDS for each in lineage for base in each.bases)
        if is_record or not (cls.bases or cls.decorators or "__init__" in cls.members):
            fields = {field.name: field for each in lineage if is_record for field in _fields(each)}
            ordered = sorted(fields.values(), key=lambda field: field.kind is _KEYWORD)
            parameters = griffe.Parameters(griffe.Parameter("self", kind=_EITHER), *ordered)
            cls.set_member("__init__", griffe.Function("__init__", parameters=parameters))


def _fields(cls: griffe.Class) -> list[griffe.Parameter]:
    kind = _KEYWORD if str(cls.keywords.get("kw_only")) == "True" else _EITHER
    return [
        griffe.Parameter(name, kind=kind, default=member.value)
        for name, member in cls.members.items()
        if member.is_attribute and "instance-attribute" in member.labels and member.annotation is not None
    ]
