"""Linear algebra on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold numpy and scipy to one thread, in a block or a decorated function.

    Our matrices are small, and the two libraries' pools of threads spin against each other. That
    can make a fit several times slower.
    """
    with _pools().limit(limits=1):
        yield
