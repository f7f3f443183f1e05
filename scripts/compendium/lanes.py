"""Run notebooks side by side, so that no core waits while one of them starts or draws figures."""

import math
import queue
import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Literal, NamedTuple, TypeVar

from compendium.execute import NotebookFailed

Result = TypeVar("Result")
Sharing = Literal["in turn", "short beside long", "one worker each"]


class Lane(NamedTuple):
    """Runs those of its ``names`` that no other lane has taken, one after the other."""

    workers: int
    names: Sequence[str]


def plan_lanes(costs: Mapping[str, float], workers: int, sharing: Sharing) -> list[Lane]:
    """Lanes for notebooks that need these CPU seconds, which are infinite if unknown.

    "Short beside long" adds a lane of one worker for the shortest notebooks, and gives it no more
    than it can finish before the main lane does, with its share of the cores.
    """
    longest_first = sorted(costs, key=lambda name: -costs[name])
    if sharing == "in turn" or workers == 1:
        return [Lane(workers, list(costs))]
    if sharing == "one worker each":
        return [Lane(1, longest_first)] * workers
    budget = sum(filter(math.isfinite, costs.values())) / (workers + 1)
    short: list[str] = []
    for name in reversed(longest_first):
        budget -= costs[name]
        if budget >= 0:
            short.insert(0, name)
    return [Lane(workers, [name for name in costs if name not in short] + short), Lane(1, short)]


def run_lanes(
    lanes: Sequence[Lane], run: Callable[[str, int, threading.Event, bool], Result]
) -> Generator[Result | NotebookFailed]:
    """Yield each ``run(name, workers, stop, first)``, or its failure, as it ends.

    ``first`` is true in the first lane alone, which may draw progress bars on the terminal.
    Closing the generator, or an interruption, ends the notebooks that are still running.
    """
    names = {name for lane in lanes for name in lane.names}
    untaken = dict.fromkeys(names, True)  # a dict's pop is atomic, so no two lanes take one name
    outcomes: queue.SimpleQueue[Result | Exception] = queue.SimpleQueue()
    stop = threading.Event()

    def drive(lane: Lane, first: bool) -> None:
        for name in lane.names:
            if not stop.is_set() and untaken.pop(name, False):
                try:
                    outcomes.put(run(name, lane.workers, stop, first))
                except Exception as error:
                    outcomes.put(error)

    def next_outcome() -> Result | Exception:
        while True:
            try:
                return outcomes.get(timeout=1)  # on Windows, an endless wait ignores Ctrl-C
            except queue.Empty:
                continue

    def halt() -> None:
        stop.set()
        for thread in threads:
            thread.join()

    threads = [
        threading.Thread(target=drive, args=(lane, number == 0))
        for number, lane in enumerate(lanes)
    ]
    for thread in threads:
        thread.start()
    try:
        for _ in names:
            outcome = next_outcome()
            if isinstance(outcome, Exception) and not isinstance(outcome, NotebookFailed):
                raise outcome
            yield outcome
    except KeyboardInterrupt as error:
        halt()
        ended = [outcomes.get() for _ in range(outcomes.qsize())]
        reports = [str(outcome) for outcome in ended if isinstance(outcome, NotebookFailed)]
        raise NotebookFailed("\n".join(reports) or "interrupted") from error
    finally:
        halt()
