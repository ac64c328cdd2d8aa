"""Reading on after a fault in the input, so that all of them are reported together.

    with all_faults():                 # raises them at its end
        for table in tables:
            with deferring():          # an error ends this block only
                ...
                defer(InputError(...)) # or go on with what is sound
        stop_at_faults()               # what follows needs all of it sound

Outside `all_faults`, the first fault is raised at once.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from ..errors import AquifitError, InputError, UnsupportedError

T = TypeVar("T")
_found: ContextVar[list[AquifitError] | None] = ContextVar("faults", default=None)


class _Stop(Exception):
    """Ends a block whose faults are on record."""


@contextmanager
def all_faults(apart: bool = False) -> Iterator[None]:
    """Collect the faults of a block, and raise them as one error.

    A block inside another adds to that one's faults, and so may return a part of its result.
    With `apart` it raises its own.
    """
    if _found.get() is not None and not apart:
        yield
        return
    found: list[AquifitError] = []
    token = _found.set(found)
    try:
        with deferring():
            yield
    finally:
        _found.reset(token)
    if found:
        kinds = {type(error) for error in found}
        kind = kinds.pop() if len(kinds) == 1 else InputError
        raise kind(*dict.fromkeys(fault for error in found for fault in error.args)) from None


def defer(error: AquifitError) -> None:
    if (found := _found.get()) is None:
        raise error from None
    found.append(error)


@contextmanager
def deferring() -> Iterator[None]:
    try:
        yield
    except (InputError, UnsupportedError) as error:
        defer(error)
    except _Stop:
        pass


def each_sound(function: Callable[..., T], arguments: Iterable[tuple[Any, ...]]) -> list[T]:
    """Return the results of those calls that meet no fault."""
    results = []
    for each in arguments:
        with deferring():
            results.append(function(*each))
    return results


def stop_at_faults() -> None:
    if _found.get():
        raise _Stop


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put a place before each fault of a block, whether that is raised or deferred."""

    def placed(error: AquifitError) -> AquifitError:
        return type(error)(*(f"{place}: {fault}" for fault in error.args))

    found = _found.get()
    before = len(found or ())
    try:
        yield
    except AquifitError as error:
        raise placed(error) from None
    finally:
        if found:
            found[before:] = map(placed, found[before:])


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

    def stop_if_any(self) -> None:
        """Leave the innermost block that is catching, if any error is on record."""
        if self._errors:
            raise _Stop(self)

    @contextmanager
    def within(self, place: object) -> Iterator[None]:
        """Put a place before each error of a block, whether that is raised or recorded."""

        def placed(error: AquifitError) -> AquifitError:
            return type(error)(*(f"{place}: {message}" for message in error.args))

        before = len(self._errors)
        try:
            yield
        except AquifitError as error:
            raise placed(error) from None
        finally:
            self._errors[before:] = map(placed, self._errors[before:])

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
