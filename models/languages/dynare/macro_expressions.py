"""Evaluate macro expressions within a budget of work, so that no file can expand without end."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

from lark import Lark, Tree, UnexpectedInput

from ....messages.errors import InputError, suggest
from ....validation import limits
from ..source import excerpt
from .macro_values import MACRO_FUNCTIONS, MacroValue, binary, select, truth, unary

_WORK = 5 * limits.MACRO_LINES  # a line, an operation and an item of a list each count one


class Macros:
    """The macro variables and functions defined so far. Errors leave the place for the caller to add."""

    def __init__(self) -> None:
        self.values: dict[str, MacroValue] = {"true": True, "false": False}
        self._functions: dict[str, tuple[list[str], Tree]] = {}
        self._parsed: dict[tuple[str, str], list] = {}
        self._work = self._depth = 0

    def evaluate(self, text: str) -> MacroValue:
        return self._value(self._parse("formula", text)[0])

    def holds(self, text: str) -> bool:
        value = self.evaluate(text)
        if not isinstance(value, float | bool):
            raise InputError(f"'{excerpt(text)}' is neither true nor false. Compare it with a value.")
        return bool(value)

    def define(self, text: str) -> None:
        """Carry out ``name``, ``name = expression`` or ``name(arguments) = expression``."""
        name, signature, body = self._parse("define", text)
        if signature and body:
            self._functions[name] = (signature.children, body)
        else:
            self.values[name] = self._value(body) if body else 1.0

    def is_defined(self, name: str) -> bool:
        return name in self.values or name in self._functions

    def loop(self, text: str) -> Iterator[MacroValue]:
        """Bind the variables of ``x in list [when condition]`` to each item in turn."""
        target, items, condition = self._parse("loop", text)
        return self._bind(target.children, items, condition)

    def spend(self, work: float) -> None:
        """Charge ``work`` steps to the file's budget."""
        self._work += math.ceil(min(work, _WORK + 1))
        if self._work > _WORK:
            raise InputError(f"the macros take more than {_WORK:,} steps. Shorten their loops and lists.")

    def _parse(self, start: str, text: str) -> list:
        if (start, text) not in self._parsed:
            self.spend(len(text))
            try:
                self._parsed[start, text] = _grammar().parse(text, start).children
            except UnexpectedInput:
                raise InputError(
                    f"cannot read the macro expression '{excerpt(text)}'. "
                    "Check its brackets; strings take double quotes, and no semicolon follows."
                ) from None
        return self._parsed[start, text]

    def _value(self, node: Tree) -> MacroValue:
        self.spend(1)
        self._depth += 1
        if self._depth > limits.NESTING:
            raise InputError(f"a macro expression is nested more than {limits.NESTING} deep. Split it.")
        try:
            return self._checked(getattr(self, f"_on_{node.data}")(*node.children))
        except IndexError:
            raise InputError("a macro index is outside its list. Count from 1 to its length.") from None
        except (ArithmeticError, ValueError):
            raise InputError("a macro expression has no finite real value. Check its numbers.") from None
        except TypeError:
            raise InputError(
                "a macro expression mixes numbers, strings and lists in a way that has no meaning. "
                "Check its values and the number of arguments."
            ) from None
        finally:
            self._depth -= 1

    def _checked(self, value: MacroValue, depth: int = 0) -> MacroValue:
        """Charge for a value by its size, and make every number a finite float."""
        if isinstance(value, tuple):
            self.spend(len(value))
            if depth > limits.NESTING:
                raise InputError(f"macro lists are nested more than {limits.NESTING} deep. Flatten them.")
            for item in value:
                if isinstance(item, tuple | str):
                    self._checked(item, depth + 1)
        elif isinstance(value, str):
            self.spend(len(value) // 20)
        elif not isinstance(value, bool):
            if not math.isfinite(value):
                raise ValueError
            return float(value)
        return value

    def _bind(self, names: list[str], items: Tree, condition: Tree | None) -> Iterator[MacroValue]:
        values = self._value(items)
        if not isinstance(values, tuple):
            raise InputError('a macro loop needs a list, such as 1:4 or ["a", "b"].')
        for value in values:
            parts = value if len(names) > 1 else (value,)
            if not isinstance(parts, tuple) or len(parts) != len(names):
                raise InputError(f"each item of this loop needs {len(names)} parts. Check the list.")
            self.values.update(zip(names, parts, strict=True))
            if condition is None or self._value(Tree("both", [condition])):
                yield value

    def _on_number(self, text: str) -> float:
        return float(text)

    def _on_string(self, text: str) -> str:
        return text[1:-1]

    def _on_name(self, name: str) -> MacroValue:
        if name not in self.values:
            known = self.values.keys() - {"true", "false"}
            cure = suggest(name[:100], known) if known else "Give it a value with @#define."
            raise InputError(f"the macro variable '{excerpt(name)}' is not defined. {cure}")
        return self.values[name]

    def _on_array(self, *items: Tree) -> tuple:
        return tuple(map(self._value, items))

    def _on_either(self, *terms: Tree) -> bool:
        return any(truth(self._value(term)) for term in terms)

    def _on_both(self, *terms: Tree) -> bool:
        return all(truth(self._value(term)) for term in terms)

    def _on_member(self, item: Tree, items: Tree) -> bool:
        return self._value(item) in self._value(items)

    def _on_unary(self, operator: str, operand: Tree) -> MacroValue:
        return unary(operator, self._value(operand))

    def _on_index(self, items: Tree, index: Tree) -> MacroValue:
        return select(self._value(items), self._value(index))

    def _on_chain(self, first: Tree, *rest: Any) -> MacroValue:
        left = self._value(first)
        for operator, operand in zip(rest[::2], rest[1::2], strict=True):
            right = self._value(operand)
            if operator == "*" and isinstance(left, tuple) and isinstance(right, tuple):
                self.spend(len(left) * len(right))
                left = self._checked(tuple(_parts(a) + _parts(b) for a in left for b in right))
            else:
                left = self._checked(binary(operator.value, left, right))
        return left

    def _on_span(self, *bounds: Tree | None) -> tuple:
        first, *middle, last = (self._value(bound) for bound in bounds if bound)
        step = middle[0] if middle else 1.0
        count = max(math.floor((last - first) / step + 1e-10) + 1, 0)
        self.spend(count)
        return tuple(first + i * step for i in range(count))

    def _on_comprehension(self, result: Tree, loop: Any) -> tuple:
        target, items, condition = loop.children
        return tuple(self._value(result) for _ in self._bind(target.children, items, condition))

    def _on_selection(self, member: Any, condition: Tree) -> tuple:
        if member.data != "member":
            raise TypeError
        target, items = member.children
        names = target.children if target.data == "array" else [target]
        if any(name.data != "name" for name in names):
            raise TypeError
        return tuple(self._bind([name.children[0] for name in names], items, condition))

    def _on_call(self, name: str, *arguments: Any) -> MacroValue:
        if name == "defined" and len(arguments) == 1 and arguments[0].data == "name":
            return self.is_defined(arguments[0].children[0])
        values = [self._value(argument) for argument in arguments]
        if name in self._functions:
            parameters, body = self._functions[name]
            if len(parameters) != len(values):
                raise TypeError
            outer = self.values
            self.spend(len(outer) // 50)
            self.values = outer | dict(zip(parameters, values, strict=True))
            result = self._value(body)
            self.values = outer
            return result
        if name not in MACRO_FUNCTIONS:
            cure = suggest(name[:100], [*self._functions, *MACRO_FUNCTIONS])
            raise InputError(f"there is no macro function '{excerpt(name)}'. {cure}")
        return MACRO_FUNCTIONS[name](*values)


def _parts(value: MacroValue) -> tuple:
    return value if isinstance(value, tuple) else (value,)


@cache
def _grammar() -> Lark:
    return Lark.open("macros.lark", rel_to=__file__, parser="lalr", start=["formula", "define", "loop"])
