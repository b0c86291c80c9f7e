"""The arithmetic that a scenario file may write in place of a number, such as "4.5 + $headway * $speed"."""

import ast
import math
import re
from collections.abc import Callable

import simpleeval

from ssc.errors import InputError

LONGEST = 300  # characters, which keeps the parser's recursion shallow
_OPERAND = re.compile(r"\$(\w+)|\d+(?:\.\d+)?")
_OPERATORS = {op: simpleeval.DEFAULT_OPERATORS[op] for op in (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.USub)}


def evaluate(formula: str, value_of: Callable[[str], float]) -> float:
    """The value of numbers and `$names` joined by + - * / and brackets."""
    if len(formula) > LONGEST:
        raise InputError(f"a formula may have at most {LONGEST} characters")
    try:
        if _OPERAND.sub("", formula).strip("+-*/() \t\n"):
            raise SyntaxError
        # Python's parser sees numbers only, so a parameter may have any name, even a keyword.
        numeric = _OPERAND.sub(lambda each: f"({value_of(each[1]) if each[1] else float(each[0])})", formula)
        value: float = simpleeval.simple_eval(" ".join(numeric.split()), _OPERATORS, functions={}, names={})
    # The parser reports brackets that are nested too deeply as a lack of memory.
    except (SyntaxError, MemoryError, simpleeval.InvalidExpression):
        raise InputError(f"write numbers and $names with + - * / and brackets, not {formula!r}") from None
    except ZeroDivisionError:
        raise InputError(f"{formula!r} divides by zero") from None
    if not math.isfinite(value):
        raise InputError(f"{formula!r} is not a finite number")
    return value
