"""The arithmetic that a scenario file may write in place of a number, such as "4.5 + $headway * $speed"."""

import ast
import math
import operator
import re
from collections.abc import Callable
from typing import Any

from ssc.errors import InputError

LONGEST = 300  # characters, which keeps the parser's recursion shallow
_OPERAND = re.compile(r"\$(\w+)|\d+(?:\.\d+)?")
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
}


def evaluate(formula: str, value_of: Callable[[str], float]) -> float:
    """The value of numbers and `$names` joined by + - * / and brackets."""
    if len(formula) > LONGEST:
        raise InputError(f"a formula may have at most {LONGEST} characters")
    try:
        if _OPERAND.sub("", formula).strip("+-*/() \t\n"):
            raise SyntaxError
        # Python's parser sees numbers only, so a parameter may have any name, even a keyword.
        numeric = _OPERAND.sub(lambda each: f"({value_of(each[1]) if each[1] else float(each[0])})", formula)
        value = _value(ast.parse(" ".join(numeric.split()), mode="eval").body)
    except (SyntaxError, MemoryError):  # the second is how the parser reports brackets nested too deeply
        raise InputError(f"write numbers and $names with + - * / and brackets, not {formula!r}") from None
    except ZeroDivisionError:
        raise InputError(f"{formula!r} divides by zero") from None
    if not math.isfinite(value):
        raise InputError(f"{formula!r} is not a finite number")
    return value


def _value(node: Any) -> float:
    match node:
        case ast.Constant(value=float() | int() as number):
            return float(number)
        case ast.UnaryOp() if type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)](_value(node.operand))
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)](_value(node.left), _value(node.right))
    raise SyntaxError
