"""Dynare's expressions, evaluated into the symbolic form."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from lark import Token

from ....messages.errors import InputError, suggest
from ...structural.expressions import FUNCTIONS, Expression, Value, accumulate, apply, scaled, shifted, show
from ..source import Fault, excerpt
from .grammar import Code

# A name has a value, or is a function, or cannot be used: then a string says why, or a Fault is what went wrong.
Scope = Mapping[str, Any]
Expectation = Callable[[Value, int], Value]  # of a value, as formed that many periods from now


def evaluate(code: Code, scope: Scope, expect: Expectation | None = None) -> Value:
    """Run postfix steps. Each value on the stack has one owner, so a long sum grows in place."""
    stack: list[Value] = []
    try:
        for step, token, count in code:
            if step == "name":
                stack.append(_look_up(token, scope))
            elif step == "number":
                stack.append(_number(token))
            elif step == "negate":
                stack.append(scaled(stack.pop(), -1.0))
            elif step == "call":
                stack[-count:] = [_call(token, stack[-count:], scope)]
            elif step == "expectation":
                value, date = stack.pop(), stack.pop()
                stack.append(
                    expect(value, int(date)) if expect and isinstance(date, float) and date else value
                )
            elif step in ("+", "-"):
                right = stack.pop()
                stack[-1] = accumulate(stack[-1], right, 1.0 if step == "+" else -1.0)
            else:
                stack[-2:] = [apply(step, *stack[-2:])]
    except Fault:
        raise
    except InputError as error:
        raise Fault(token, str(error)) from None
    return stack[0]


def evaluate_number(code: Code, scope: Scope) -> float:
    """``evaluate`` an expression that may hold no variable or shock."""
    value = evaluate(code, scope)
    if isinstance(value, Expression):
        raise Fault(code[0][1], f"{show(value)} varies over time. Use numbers and parameters here.")
    return value


def _number(token: Token) -> float:
    value = float(token.lower().replace("d", "e"))
    if math.isinf(value):
        raise InputError(f"the number {excerpt(token)} is too large. Rescale it.")
    return value


def _look_up(token: Token, scope: Scope) -> Value:
    value = scope.get(token.value)
    if isinstance(value, float):
        return value
    if isinstance(value, Expression):
        return scaled(value, 1.0)
    if isinstance(value, Fault):
        raise value
    if value is not None:
        raise InputError(
            f"'{token}' {value if isinstance(value, str) else 'is a function. Give it arguments.'}"
        )
    if token.lower() in ("nan", "inf"):
        raise InputError(f"'{token}' is not a finite number. Give a finite value.")
    raise InputError(f"'{excerpt(token)}' is not declared. {suggest(token[:100], scope)}")


def _call(token: Token, arguments: list[Value], scope: Scope) -> Value:
    first, function = arguments[0], token.lower()
    if callable(defined := scope.get(token.value)):
        return defined(*arguments)
    if defined is not None:
        if len(arguments) > 1 or isinstance(first, Expression) or not first.is_integer():
            raise InputError(
                f"'{token}(...)' needs a whole lead or lag, as in {token}(-1). Is a '*' missing?"
            )
        value = _look_up(token, scope)
        if isinstance(value, Expression) and (token.value, 0) not in value.terms:
            raise InputError(f"the model-local '{token}' cannot take a lead or lag. Make it a variable.")
        return shifted(value, int(first))
    if function == "diff" and len(arguments) == 1:
        return apply("-", first, shifted(first, -1))
    if function == "steady_state" and len(arguments) == 1:
        return shifted(first, None)
    if function not in FUNCTIONS:
        cure = suggest(token[:100], [*scope, *FUNCTIONS])
        raise InputError(f"'{excerpt(token)}' is neither declared nor a known function. {cure}")
    return apply(function, *arguments)
