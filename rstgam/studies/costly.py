"""A notebook's costly step, for which the stored rows can stand in when a study is checked.

Rows are handled here as the text that their CSV file holds, so stored ones pass through unchanged.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from rstgam.errors import InputError
from rstgam.studies.csv_files import as_text

Task = Mapping[str, Any]
Key = tuple[str, ...]


@dataclass(frozen=True)
class CostlyStep:
    """``run(select=...)`` gives the rows of a table, in which the columns ``keys`` name a task.

    A sample of its tasks has one for each combination of the keys in ``sample_by``.
    """

    name: str
    keys: Sequence[str]
    sample_by: Sequence[str]
    run: Callable[..., Any]

    def rows(self, stored: pd.DataFrame | None) -> tuple[pd.DataFrame, int, int]:
        """The table, the number of tasks that were run for it, and the number of all its tasks.

        Without ``stored`` rows all tasks are run. With them a sample is, and they supply the rest.
        """
        every: list[Key] = []
        chosen: list[Key] = []

        def select(tasks: list[Task]) -> list[Task]:
            by_key = dict(zip(self._keys_of_tasks(tasks), tasks, strict=True))
            picked = list(by_key) if stored is None else self._sample(list(by_key), stored)
            every.extend(by_key)
            chosen.extend(picked)
            return [by_key[key] for key in picked]

        table = as_text(_gathered(self.run(select=select)))
        if set(self._keys_of_rows(table)) != set(chosen):
            raise InputError(
                f"The costly step {self.name!r} must hand `select` on to compare or run_tasks, and "
                f"each task must give a row or more that repeat its {', '.join(self.keys)}."
            )
        if stored is not None:
            standing_in = set(every) - set(chosen)
            kept = stored[[key in standing_in for key in self._keys_of_rows(stored)]]
            columns = list(dict.fromkeys([*stored, *table]))
            table = pd.concat([table, kept]).reindex(columns=columns).fillna("")
        position = {key: number for number, key in enumerate(every)}
        table = table.set_axis([position[key] for key in self._keys_of_rows(table)])
        return table.sort_index(kind="stable"), len(chosen), len(every)

    def _sample(self, tasks: list[Key], stored: pd.DataFrame) -> list[Key]:
        """The first task, the last, and one of each scenario, moving on through the replicates."""
        known = set(self._keys_of_rows(stored))
        if new := [task for task in tasks if task not in known]:
            raise InputError(
                f"The stored {self.name}.csv has no rows for {len(new):,} of the notebook's tasks, "
                f"such as {dict(zip(self.keys, new[0], strict=True))}."
            )
        scenarios: dict[Key, list[Key]] = {}
        for task in tasks:
            scenario = tuple(task[self.keys.index(name)] for name in self.sample_by)
            scenarios.setdefault(scenario, []).append(task)
        picked = {each[number % len(each)] for number, each in enumerate(scenarios.values())}
        return [task for task in tasks if task in picked or task == tasks[-1]]

    def _keys_of_tasks(self, tasks: list[Task]) -> list[Key]:
        named = [{name: task[name] for name in self.keys if name in task} for task in tasks]
        keys = self._keys_of_rows(as_text(pd.DataFrame(named))) if any(named) else []
        if not keys or len(set(keys)) < len(tasks):
            raise InputError(
                f"The costly step {self.name!r} needs tasks that differ in {', '.join(self.keys)}."
            )
        return keys

    def _keys_of_rows(self, table: pd.DataFrame) -> list[Key]:
        if absent := [name for name in self.keys if name not in table]:
            raise InputError(f"The tasks and rows of {self.name!r} must all have {absent[0]!r}.")
        return list(table[list(self.keys)].itertuples(index=False, name=None))


def _gathered(results: Any) -> pd.DataFrame:
    """One table, from a table or from each task's row, list of rows or table."""
    if isinstance(results, pd.DataFrame):
        return results
    rows: list[Mapping] = []
    for result in results:
        if isinstance(result, pd.DataFrame):
            result = result.to_dict("records")
        rows += [result] if isinstance(result, Mapping) else result
    return pd.DataFrame(rows)
