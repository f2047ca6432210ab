"""Keep linear algebra to one thread.

The fits solve many small systems. On those, threads gain nothing, and on a busy computer their
waiting for each other makes a fit many times slower.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


@contextmanager
def one_thread() -> Iterator[None]:
    with _controller().limit(limits=1, user_api="blas"):
        yield
