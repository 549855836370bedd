"""Running calls on a Dask cluster, after checking the versions on its scheduler and workers."""

import asyncio
import logging
import math
import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import deap_wsn
from deap_wsn._errors import InputError, OperatorError, import_extra
from deap_wsn.studies.isolation import isolated

CONNECT_SECONDS = 5.0
POLL_SECONDS = 0.2
REJOIN_SECONDS = 30.0  # Long enough for Dask's nanny process to restart the last worker.

# An expression for the versions of Python and of this package on a scheduler or worker. It is text
# for `eval`, because a function would not work on the very machines that the check must find: sent
# by name it needs this package, and sent by value it needs the same version of Python.
_VERSIONS = """(
    "%d.%d" % __import__("sys").version_info[:2],
    __import__("importlib.util").util.find_spec("deap_wsn")
    and getattr(__import__("deap_wsn"), "__version__", None),
)"""


def check_address(address: str) -> None:
    """Raise InputError if Dask cannot parse the address. A client would hang while closing."""
    distributed = import_extra("distributed", "cluster", "running on a cluster")
    try:
        _, port = distributed.comm.get_address_host_port(address)
    except (ValueError, TypeError, NotImplementedError):
        port = 0
    if not 0 < port < 2**16:
        raise InputError(f"`cluster` must be an address such as tcp://HOST:8786, not {address!r}")


@contextmanager
def connected(address: str, *, sends_code: bool) -> Iterator["Cluster"]:
    """Connect to a cluster, and check that its scheduler and current workers can do the runs.

    `sends_code` means that the runs contain bytecode, which needs this version of Python.
    """
    import distributed

    with warnings.catch_warnings(record=True) as mismatches:
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError as error:
            raise InputError(
                f"no Dask scheduler answers at {address}: start one with `dask scheduler`, and "
                "give the address that it prints"
            ) from error
    logging.getLogger("distributed.client").addFilter(_is_worth_logging)
    with client:
        try:
            versions = client.run_on_scheduler(eval, _VERSIONS)
            _check_versions(f"the Dask scheduler at {address}", versions, runs_code=False)
            cluster = Cluster(client, address, sends_code=sends_code)
            cluster.has_workers()
            for mismatch in mismatches:  # Other versions of libraries may change the last digits.
                warnings.warn(mismatch.message, stacklevel=1)
            yield cluster
        except (CancelledError, OSError) as error:
            raise InputError(
                f"lost the Dask scheduler at {address}: restart it, and then run the study again"
            ) from error


class Cluster:
    """A connected client, and the workers that have passed their check."""

    def __init__(self, client: Any, address: str, *, sends_code: bool) -> None:
        self.client, self.address, self.sends_code = client, address, sends_code
        self.checked: set[str] = set()

    def answers(self, calls: Iterable[bytes]) -> Iterator[bytes]:
        """Submit calls that `pack` made, and yield each answer as it arrives."""
        import distributed

        self._wait_for_a_worker(f"Waiting for a worker to join {self.address}.", math.inf)
        futures = [self.client.submit(isolated, call, pure=False, retries=1) for call in calls]
        pending = distributed.as_completed(futures, loop=self.client.loop)
        lost = f"No worker is left at {self.address}. Waiting {REJOIN_SECONDS:g} s for one to join."
        while not pending.is_empty():  # Dask itself gives a lost worker's runs to the others.
            if not pending.has_ready():
                self._wait_for_a_worker(lost, REJOIN_SECONDS)
                time.sleep(POLL_SECONDS)
                continue
            try:
                yield next(pending).result()
            except distributed.KilledWorker as error:
                self.has_workers()  # Raises if a new worker fails its check, the likelier cause.
                raise OperatorError(
                    "several workers died during the same run, perhaps for lack of memory, "
                    "or because they joined without deap_wsn"
                ) from error

    def has_workers(self) -> bool:
        """Tell whether there is any worker, and check the versions on those that are new."""
        present = self.client.nthreads().keys()
        if new := sorted(present - self.checked):
            answers = self.client.run(eval, _VERSIONS, workers=new, on_error="return")
            for worker, versions in answers.items():
                if not isinstance(versions, OSError):  # OSError means that the worker just left.
                    _check_versions(
                        f"the Dask worker at {worker}", versions, runs_code=self.sends_code
                    )
                    self.checked.add(worker)
        return bool(present)

    def _wait_for_a_worker(self, notice: str, seconds: float) -> None:
        if self.has_workers():
            return
        logging.getLogger("deap_wsn").warning(notice)
        deadline = time.monotonic() + seconds
        while not self.has_workers():
            if time.monotonic() > deadline:
                raise OperatorError(
                    f"no worker is left at {self.address}: start one, and run the study again. "
                    "The runs in its folder are kept"
                )
            time.sleep(POLL_SECONDS)


def _check_versions(machine: str, versions: Any, *, runs_code: bool) -> None:
    if isinstance(versions, Exception):
        raise InputError(f"{machine} cannot load deap_wsn: {type(versions).__name__}: {versions}")
    (python, package), local = versions, "{}.{}".format(*sys.version_info)
    if runs_code and python != local:
        raise InputError(
            f"{machine} runs Python {python}, and cannot run your functions from Python {local}: "
            "use one version on all machines"
        )
    if package != deap_wsn.__version__:
        has = "lacks deap_wsn" if package is None else f"has deap_wsn {package}"
        raise InputError(
            f"{machine} {has}: install deap_wsn {deap_wsn.__version__} there, and restart it"
        )


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Filter out the long traceback that a client logs if it is closed while it reconnects."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))
