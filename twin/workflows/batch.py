"""Run many seeded cases here, on several cores or on a Dask cluster, with the same results, and resume if cut short."""

import json
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from twin.errors import InputError
from twin.store.progress import ProgressFile, Row

Work = Callable[[Any], Row]


class Source(NamedTuple):
    """A `digest` of what a case is computed from. It is not `complete` for a user's code, which may read anything."""

    digest: str
    complete: bool = True


def run_batch(
    work: Work,
    cases: Mapping[str, Any],
    store: ProgressFile,
    jobs: int = 1,
    dask: str | None = None,
    progress: Callable[[float], None] = lambda share: None,
    source_of: Callable[[Any], Source] = lambda case: Source(""),
) -> list[Row]:
    """A row for each case, in their order. `work` must depend on nothing but its case.

    It is sent to each process once, so it may be an object that holds much.
    """
    missing = _to_do(work, cases, store, source_of)
    progress(1 - len(missing) / len(cases))
    if dask is not None:
        results = _on_cluster(work, missing, dask)
    elif jobs > 1 and missing:
        results = _on_cores(work, missing, jobs)
    else:
        results = ((key, _on_one_thread(work, case)) for key, case in missing.items())
    for done, (key, row) in enumerate(results, start=1):
        store.add(key, row, source_of(cases[key]).digest)
        progress(1 - (len(missing) - done) / len(cases))
    return [store.rows[key] for key in cases]


def _to_do(
    work: Work, cases: Mapping[str, Any], store: ProgressFile, source_of: Callable[[Any], Source]
) -> dict[str, Any]:
    """The cases with no row from their present source. One that is incomplete must also give a row of its own again."""
    kept: dict[Source, list[str]] = {}
    for key, case in cases.items():
        if store.sources.get(key) == source_of(case).digest:
            kept.setdefault(source_of(case), []).append(key)
    done = set()
    for source, keys in kept.items():
        if source.complete or json.dumps(_on_one_thread(work, cases[keys[0]])) == json.dumps(store.rows[keys[0]]):
            done.update(keys)
        else:
            store.outdate(source.digest)
    return {key: case for key, case in cases.items() if key not in done}


_ONE_AT_A_TIME = threading.Lock()


def _on_one_thread(work: Work, case: Any) -> Row:
    """Threads would change the order of sums, and PyBullet's table of clients is not made for them."""
    with _ONE_AT_A_TIME, threadpool_limits(1):
        row = work(case)
    # The last bits of a sum differ between processes, with how their arrays happen to be aligned.
    return {key: round(value, 7) if isinstance(value, float) else value for key, value in row.items()}


def _on_cores(work: Work, cases: Mapping[str, Any], jobs: int) -> Iterator[tuple[str, Row]]:
    pool = ProcessPoolExecutor(min(jobs, len(cases)), multiprocessing.get_context("spawn"), _serve_the_parent, (work,))
    try:
        keys = {pool.submit(_do_the_parents_work, case): key for key, case in cases.items()}
        for future in as_completed(keys):
            yield keys[future], future.result()
    finally:
        pool.shutdown(cancel_futures=True)


_PARENTS_WORK: list[Work] = []


def _do_the_parents_work(case: Any) -> Row:
    return _on_one_thread(_PARENTS_WORK[0], case)


def _serve_the_parent(work: Work) -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it does."""
    _PARENTS_WORK.append(work)
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(work: Work, cases: Mapping[str, Any], address: str) -> Iterator[tuple[str, Row]]:
    try:
        import distributed
    except ImportError as error:
        raise InputError('--dask needs Dask. Install the extra: pip install ".[dask]".') from error
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}. Check the address, and that it runs.") from error
    with client:
        sent = client.submit(pickle.loads, pickle.dumps(work), pure=False)
        keys = {client.submit(_on_one_thread, sent, case, pure=False): key for key, case in cases.items()}
        for future in distributed.as_completed(keys, loop=client.loop):
            yield keys[future], future.result()
