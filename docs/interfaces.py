"""Describes a function, class or constant in Markdown, from its module's source.

Nothing is imported and no object is printed, so the text is the same with every Python and numpy.
"""

import ast
import io
import re
import tokenize
from collections.abc import Container
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_PROPERTIES = {"property", "cached_property"}
_FACTORY = re.compile(r" = field\(.*")
_KINDS = {"NamedTuple": "Named tuple", "Protocol": "Protocol", "IntEnum": "Enum", "ValueError": "ValueError"}


class Source:
    """One module's text, definitions and comments."""

    def __init__(self, text: str) -> None:
        self._text, self._lines = text, text.splitlines()
        self.definitions = {_name(node): node for node in ast.parse(text).body}
        tokens = tokenize.generate_tokens(io.StringIO(text).readline)
        self._comments = {t.start[0]: t.string.lstrip("# ") for t in tokens if t.type == tokenize.COMMENT}

    def code(self, node: ast.AST) -> str:
        """A node as it is written, on one line."""
        return " ".join(ast.get_source_segment(self._text, node).split())

    def comment(self, node: ast.stmt) -> str:
        """The comment lines right above a statement, and the comment at its end."""
        first = node.lineno
        while first > 1 and self._lines[first - 2].lstrip().startswith("#"):
            first -= 1
        found = (self._comments.get(line, "") for line in range(first, node.end_lineno + 1))
        return " ".join(text for text in found if text and not text.startswith(("noqa", "type:", "fmt:")))


@cache
def source_of(module: str) -> Source:
    """The source of one of the project's modules."""
    stem = ROOT / module.replace(".", "/")
    file = stem / "__init__.py" if (stem / "__init__.py").exists() else stem.with_suffix(".py")
    return Source(file.read_text(encoding="utf-8"))


def entry(source: Source, name: str, path: str, fields: bool = True, unlisted: Container[str] = ()) -> str:
    """The section on one name, which users import as `path`. `unlisted` has members, as `Class.member`."""
    node = source.definitions[name]
    if isinstance(node, ast.ClassDef):
        parts = [f"*{_kind(source, node)}.* {_prose(node)}", *_members(source, node, fields, unlisted)]
    elif isinstance(node, ast.FunctionDef):
        parts = [f"`{name}{_signature(source, node)}`", _prose(node)]
    else:
        parts = [f"`{name} = {source.code(node.value)}`: {source.comment(node)}"]
    return "\n\n".join(filter(None, [f"### {path}", *parts]))


def _name(node: ast.stmt) -> str:
    target = node.targets[0] if isinstance(node, ast.Assign) else getattr(node, "target", node)
    return getattr(target, "id", getattr(target, "name", ""))


def _prose(node: ast.ClassDef | ast.FunctionDef) -> str:
    return ast.get_docstring(node) or ""


def _kind(source: Source, node: ast.ClassDef) -> str:
    if any(source.code(decorator).startswith("dataclass") for decorator in node.decorator_list):
        return "Dataclass"
    return next((_KINDS[base] for base in map(source.code, node.bases) if base in _KINDS), "Class")


def _members(source: Source, node: ast.ClassDef, fields: bool, unlisted: Container[str]) -> list[str]:
    """The fields, as a table if any has a comment, and a list of the methods and properties."""
    public = [each for each in node.body if re.fullmatch(r"[^_].*|__init__", _name(each))]
    public = [each for each in public if f"{node.name}.{_name(each)}" not in unlisted]
    methods = [_method(source, node.name, each) for each in public if isinstance(each, ast.FunctionDef)]
    rows = [
        (f"`{_FACTORY.sub(' = ...', source.code(each))}`", source.comment(each))
        for each in public
        if fields and not isinstance(each, ast.FunctionDef)
    ]
    if any(comment for _, comment in rows):
        cells = (" | ".join(cell.replace("|", r"\|") for cell in row) for row in rows)
        listed = "\n".join(["| Field | Meaning |", "|---|---|", *(f"| {line} |" for line in cells)])
    else:
        listed = ", ".join(code for code, _ in rows)
    return [listed, "\n".join(methods)]


def _method(source: Source, owner: str, node: ast.FunctionDef) -> str:
    decorators, about = set(map(source.code, node.decorator_list)), " ".join(_prose(node).split())
    if decorators & _PROPERTIES:
        head = f"{node.name}: {source.code(node.returns)}"
    elif node.name == "__init__":
        head = owner + _signature(source, node).removesuffix(" -> None")
    else:
        head = f"{owner}." * ("classmethod" in decorators) + node.name + _signature(source, node)
    return f"- `{head}`" + f" — {about}" * bool(about)


def _signature(source: Source, node: ast.FunctionDef) -> str:
    def written(parameter: ast.arg, default: ast.expr | None) -> str:
        return source.code(parameter) + (f" = {source.code(default)}" if default else "")

    given = node.args
    positional = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults
    words = list(map(written, positional, defaults))
    if given.posonlyargs:
        words.insert(len(given.posonlyargs), "/")
    if given.vararg or given.kwonlyargs:
        words.append("*" + (source.code(given.vararg) if given.vararg else ""))
    words += map(written, given.kwonlyargs, given.kw_defaults)
    words += [f"**{source.code(given.kwarg)}"] if given.kwarg else []
    returns = source.code(node.returns).strip('"')
    return f"({', '.join(word for word in words if word not in ('self', 'cls'))}) -> {returns}"
