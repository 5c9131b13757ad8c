"""Answers that come later, from an instrument's thread."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

First = TypeVar("First")
Second = TypeVar("Second")


def finished(result: First) -> Future[First]:
    future: Future[First] = Future()
    future.set_result(result)
    return future


def then(first: Future[First], make: Callable[[First], Second]) -> Future[Second]:
    """What `make` makes of the result, as soon as there is one. An error is passed on."""
    second: Future[Second] = Future()

    def pass_on(done: Future[First]) -> None:
        try:
            result = make(done.result())
        except Exception as error:
            second.set_exception(error)
        else:
            second.set_result(result)

    first.add_done_callback(pass_on)
    return second
