"""A forecast that fails at an origin is listed, and the evaluation goes on."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..messages.errors import RoundcastError

ALL = "all"  # in place of a model or a target, in a failure that stops them all
Failures = dict[tuple[str, str], str]  # the reason, by model and target


@contextmanager
def attempting(failures: Failures, model: str, target: str = ALL) -> Iterator[None]:
    try:
        yield
    except RoundcastError as error:
        failures[model, target] = str(error)
    except (ArithmeticError, LookupError, ValueError) as error:
        failures[model, target] = f"{type(error).__name__}: {error}"
