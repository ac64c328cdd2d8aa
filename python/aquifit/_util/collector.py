"""Reading on after an error in the input, so that all of them are reported together."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ..errors import AquifitError, InputError, UnsupportedError

T = TypeVar("T")


class _Stop(Exception):
    """Ends a block whose errors are on record."""


def _placed(error: AquifitError, place: object) -> AquifitError:
    return type(error)(*(f"{place}: {message}" for message in error.args))


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put a place before the error that a block raises."""
    try:
        yield
    except AquifitError as error:
        raise _placed(error, place) from None


class ErrorCollector:
    """The input errors found so far. Reading goes on after one, so that all are reported together.

    >>> with collecting() as errors:  # doctest: +IGNORE_EXCEPTION_DETAIL
    ...     with errors.catching():  # an error ends this block only
    ...         raise InputError("The first table is empty.")
    ...     errors.add(InputError("The second has no header."))
    ...     errors.stop_if_any()  # what follows needs valid input
    Traceback (most recent call last):
    aquifit.errors.InputError: The first table is empty.
    """

    def __init__(self) -> None:
        self._errors: list[AquifitError] = []

    def add(self, error: AquifitError) -> None:
        """Record an error, and go on."""
        self._errors.append(error)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Record the input error that ends a block, and go on after the block."""
        try:
            yield
        except (InputError, UnsupportedError) as error:
            self.add(error)
        except _Stop as stop:
            if stop.args != (self,):
                raise

    def map(self, function: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
        """Return the results of those calls that end without an error."""
        results = []
        for each in zip(*arguments, strict=False):
            with self.catching():
                results.append(function(*each))
        return results

    def __bool__(self) -> bool:
        return bool(self._errors)

    def stop_if_any(self) -> None:
        """Leave the innermost block that is catching, if any error is on record."""
        if self._errors:
            raise _Stop(self)

    @contextmanager
    def within(self, place: object) -> Iterator[None]:
        """Put a place before each error of a block, whether that is raised or recorded."""
        before = len(self._errors)
        try:
            with within(place):
                yield
        finally:
            self._errors[before:] = [_placed(error, place) for error in self._errors[before:]]

    def raise_if_any(self) -> None:
        """Raise all recorded errors as one."""
        if self._errors:
            kinds = {type(error) for error in self._errors}
            kind = kinds.pop() if len(kinds) == 1 else InputError
            raise kind(*dict.fromkeys(m for error in self._errors for m in error.args)) from None


@contextmanager
def collecting() -> Iterator[ErrorCollector]:
    """Give a block a new collector, and raise what it holds as one error at the block's end."""
    errors = ErrorCollector()
    with errors.catching():
        yield errors
    errors.raise_if_any()
