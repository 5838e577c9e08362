"""Share frequencies between threads. Matrices this small gain little from the BLAS library's own threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import ThreadpoolController

_MOST_THREADS = 8


def in_shares(work: Callable[[range], None], count: int) -> None:
    """Call `work` on consecutive parts of range(count), in as many threads as BLAS is allowed."""
    blas = ThreadpoolController().select(user_api="blas")
    allowed = min((library["num_threads"] for library in blas.info()), default=1)
    threads = min(allowed, count, _MOST_THREADS)
    if threads <= 1:
        work(range(count))
        return
    shares = [range(count * part // threads, count * (part + 1) // threads) for part in range(threads)]
    with blas.limit(limits=1), ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, shares))
