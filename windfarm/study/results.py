"""A folder of results: the CSV files that the experiments write, each with a record of how it was made."""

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
from windfarm.study.series import code_version

TEXT = dict.fromkeys(("model", "selection", "acceptance", "count", "site", "feeds"), str)
FORMATS = {  # rounded, so that a difference in the last bit between machines changes no file
    **dict.fromkeys(("p", "p_holm", "control", "cable_price"), ".7g"),
    **dict.fromkeys(("initial_power_mw", "net_power_mw", "gain_percent", "gain_low", "gain_high"), ".4f"),
    **dict.fromkeys(("effect_size", "gain_over_energy", "gain_over_energy_low", "gain_over_energy_high"), ".4f"),
    **dict.fromkeys(("energy_only", "substation_aware", "together", "above_optimum_percent"), ".4f"),
}


@dataclass(frozen=True)
class Results:
    """Names are relative to the folder and have no suffix, as in "long_runs/traces"."""

    folder: Path

    @classmethod
    def find(cls, folder: str | Path | None = None, *, prefer: str | Path | None = None) -> "Results | None":
        """The study in `folder`. Without one: in `prefer`, in results/ here or one folder up, or in the checkout."""
        usual = [prefer, "results", "../results", NOTEBOOKS.parent / "results"]
        for place in filter(None, [folder] if folder else usual):
            if (results := cls(Path(place))).has("runs"):
                return results
        if folder:
            raise InputError(f"{folder} holds no runs.csv; `windfarm study --out {folder}` writes it")
        return None

    def has(self, name: str) -> bool:
        return all((self.folder / f"{name}.{suffix}").is_file() for suffix in ("csv", "json"))

    def read(self, name: str) -> pd.DataFrame:
        path = self.folder / f"{name}.csv"
        try:
            return pd.read_csv(path, dtype=TEXT, keep_default_na=False, na_values=[""])
        except (OSError, ValueError) as error:
            raise InputError(f"cannot read {name}.csv; run the study again to write it ({error})") from None

    def read_if_there(self, name: str) -> pd.DataFrame | None:
        return self.read(name) if self.has(name) else None

    def write(self, name: str, frame: pd.DataFrame, decimals: int = 2) -> None:
        shown = frame.copy()
        for column in frame.select_dtypes("float"):
            spec = FORMATS.get(column, f".{decimals}f")
            shown[column] = frame[column].map(f"{{:z{spec}}}".format, na_action="ignore")
        write_atomically(self.folder / f"{name}.csv", shown.to_csv(index=False, lineterminator="\n"))

    def record(self, name: str) -> dict[str, Any]:
        """The parameters that the runs in a file were made with, and the hash of the code that made them."""
        return json.loads((self.folder / f"{name}.json").read_text(encoding="utf-8"))

    def alike(self, first: str, second: str) -> bool:
        """Whether two files of runs are there, and agree on every parameter that both records hold."""
        if not (self.has(first) and self.has(second)):
            return False
        one, other = self.record(first), self.record(second)
        return all(one[key] == other[key] for key in one.keys() & other.keys() - {"code"})

    def write_record(self, name: str, parameters: dict[str, Any]) -> None:
        write_atomically(self.folder / f"{name}.json", json.dumps(stamped(parameters), indent=2) + "\n")

    def layout(self, name: str, **identity: object) -> Layout:
        """The layout whose rows in a file of layouts have these values."""
        rows = select(self.read(name), **identity)
        return Layout(rows["site"], rows[["easting", "northing"]], rows["feeds"])


def stamped(parameters: dict[str, Any]) -> dict[str, Any]:
    """A record, as it reads back."""
    return json.loads(json.dumps(parameters | {"code": code_version()}))


def select(frame: pd.DataFrame, **values: object) -> pd.DataFrame:
    """The rows that have these values."""
    chosen = np.ones(len(frame), bool)
    for column, value in values.items():
        chosen &= (frame[column] == value).to_numpy(bool, na_value=False)
    return frame[chosen]
