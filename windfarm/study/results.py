"""Reading and writing a study's folder of results. The experiments write it, and the tables and figures read it.

The *study* replicates Butterwick et al. (2023), and the *extended study* adds experiments of our own. A *run* is one
search. The *short runs* repeat each of the paper's algorithms on its small instances.

The folder holds tables as CSV files. Beside each table of runs is its *record*: a JSON file of the same name, with the
parameters that the runs were made with and, under "code", a hash of the code that made them.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from windfarm.errors import InputError
from windfarm.files import write_atomically
from windfarm.model.layout import Layout
from windfarm.resources import NOTEBOOKS
from windfarm.study.running.run_series import code_version

# These columns are read as text even where they look like numbers, as a site's name or a count of "20" does.
TEXT_COLUMNS = ("model", "selection", "acceptance", "count", "site", "feeds")

# Numbers are written rounded, so that a difference in the last bit between machines changes no file. These columns
# have a precision of their own, and `Results.write` is told the precision of the others.
SEVEN_DIGIT_COLUMNS = ("p", "p_holm", "control", "cable_price")
FOUR_DECIMAL_COLUMNS = (
    "initial_power_mw",
    "net_power_mw",
    "gain_percent",
    "gain_low",
    "gain_high",
    "effect_size",
    "gain_over_energy",
    "gain_over_energy_low",
    "gain_over_energy_high",
    "energy_only",
    "substation_aware",
    "together",
    "above_optimum_percent",
)


@dataclass(frozen=True)
class Results:
    """A folder of results. A table's `name` is its path in the folder with no suffix, such as "long_runs/traces"."""

    folder: Path

    @classmethod
    def find(cls, folder: str | Path | None = None, *, prefer: str | Path | None = None) -> "Results | None":
        """Return the results of a study, which are recognised by the table of short runs, "runs".

        Parameters
        ----------
        folder
            The study's folder. It is an error if this is given and holds no study.
        prefer
            The first place to look if no `folder` is given. The next are results/ here, results/ one folder up, and
            results/ in the checkout of windfarm. If none of those holds a study, None is returned.
        """
        if folder:
            results = cls(Path(folder))
            if not results.has("runs"):
                raise InputError(f"{folder} holds no runs.csv; `windfarm study --out {folder}` writes it")
            return results
        for place in (prefer, "results", "../results", NOTEBOOKS.parent / "results"):
            if place and cls(Path(place)).has("runs"):
                return cls(Path(place))
        return None

    def has(self, name: str) -> bool:
        """Return whether the folder holds both the named table and its record."""
        return (self.folder / f"{name}.csv").is_file() and (self.folder / f"{name}.json").is_file()

    def read(self, name: str) -> pd.DataFrame:
        """Return the named table. Only an empty cell counts as missing, so a name such as "NA" stays a name.

        A file that is missing or unreadable raises InputError.
        """
        path = self.folder / f"{name}.csv"
        try:
            return pd.read_csv(path, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {name}.csv; run the study again to write it ({error})") from None

    def read_if_there(self, name: str) -> pd.DataFrame | None:
        """Return the named table, or None if the table or its record is missing.

        The report uses this for a table that only the extended study writes.
        """
        return self.read(name) if self.has(name) else None

    def write(self, name: str, frame: pd.DataFrame, decimals: int = 2) -> None:
        """Write a table as CSV. Floats are rounded to `decimals`, unless their column has a precision of its own."""
        rounded = frame.copy()
        for column in frame.select_dtypes("float"):
            rounded[column] = frame[column].map(_float_template(column, decimals).format, na_action="ignore")
        write_atomically(self.folder / f"{name}.csv", rounded.to_csv(index=False, lineterminator="\n"))

    def record(self, name: str) -> dict[str, Any]:
        """Return the parameters that the named table's runs were made with, and the hash of the code that made them."""
        return json.loads((self.folder / f"{name}.json").read_text(encoding="utf-8"))

    def write_record(self, name: str, parameters: dict[str, Any]) -> None:
        """Write the record of the named table: `parameters`, and the hash of the code that is running."""
        write_atomically(self.folder / f"{name}.json", json.dumps(_as_record(parameters), indent=2) + "\n")

    def was_made_with(self, name: str, parameters: dict[str, Any]) -> bool:
        """Return whether the named table exists, and was made with exactly `parameters` by the code that is running.

        Only then may new runs be added to the table.
        """
        return self.has(name) and self.record(name) == _as_record(parameters)

    def alike(self, first: str, second: str) -> bool:
        """Return whether two named tables exist, and agree on every parameter that both of their records hold.

        Their runs can then be reported together, even if different versions of the code made them.
        """
        if not (self.has(first) and self.has(second)):
            return False
        first_record = self.record(first)
        second_record = self.record(second)
        shared_keys = (first_record.keys() & second_record.keys()) - {"code"}
        return all(first_record[key] == second_record[key] for key in shared_keys)

    def layout(self, name: str, **identity: object) -> Layout:
        """Return one layout from the named table of layouts: the one whose rows have the values in `identity`.

        Such a table has a row for each turbine, in which `feeds` names the turbine or substation that its cable runs
        to. `identity` gives values of the other columns, as in `model="M2", selection="SR", acceptance="IE"`,
        which names one of the paper's algorithms.
        """
        rows = select(self.read(name), **identity)
        return Layout(rows["site"], rows[["easting", "northing"]], rows["feeds"])


def select(frame: pd.DataFrame, **values: object) -> pd.DataFrame:
    """Return the rows of `frame` that have the given value in each named column, as in `select(runs, model="M2")`."""
    matches = np.ones(len(frame), bool)
    for column, value in values.items():
        matches &= (frame[column] == value).to_numpy(bool, na_value=False)
    return frame[matches]


def _float_template(column: str, decimals: int) -> str:
    """Return the `str.format` template for the numbers of a column. Its "z" writes a negative zero as zero."""
    if column in SEVEN_DIGIT_COLUMNS:
        return "{:z.7g}"
    if column in FOUR_DECIMAL_COLUMNS:
        return "{:z.4f}"
    return f"{{:z.{decimals}f}}"


def _as_record(parameters: dict[str, Any]) -> dict[str, Any]:
    """Return `parameters` with the code's hash added, as they would read back from JSON, where a tuple is a list."""
    return json.loads(json.dumps(parameters | {"code": code_version()}))
