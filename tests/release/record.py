"""Write into the current folder what the archives hold of a release: `flags.json`, and with `--designs` three designs.

No test runs this. It shows how those files were made, with the release's own code, from outside the repository:

    PYTHONPATH=<the unpacked release> python record.py [--designs]

The designs need release 193ccbd. Their pictures and reports are left out of the archive.
"""

import json
import sys
from pathlib import Path

from windfarm.cli import main, parser

# Each design is the example of `windfarm init`, less the keys named first, and with the lines that follow.
DESIGNS = {
    "demo": ([], ""),  # free placement, and cables that may bend
    "mixed": (
        ["placement", "exclusions", "turbine", "rotor_diameter", "hub_height", "substations", "clearance"],
        """
turbine_types = [
    { name = "9.5 MW", turbine = "turbine.csv", rotor_diameter = 164, hub_height = 107 },
    { name = "14 MW", turbine = "large_turbine.csv", rotor_diameter = 200, hub_height = 125, turbine_cost = 19e6 },
]
shear = 0.11
max_capacity_mw = 118
min_turbine_power = 3.8
substations = [{ name = "OSS", easting = 502300, northing = 5731900, max_feeders = 6, movable = true }]
landing = { easting = 535000, northing = 5705000 }
export_cost_per_m = 300
clearance = 200
exclusions = ["exclusions.csv", "reef.csv"]
fixed = [{ easting = 502500, northing = 5733500 }]
""",
    ),
    "energy": (["substations", "cables", "cable_paths", "clearance", "branching"], 'objective = "energy"\n'),
}
# A reef on three sides of the fixed turbine, whose cable must therefore bend.
REEF = """easting,northing
502100,5733800
502100,5733100
502900,5733100
502900,5733800
502800,5733800
502800,5733200
502200,5733200
502200,5733800
"""


def record_flags():
    """Write a command line for each flag of each command, and for each of the choices that a flag offers."""
    program = parser()
    commands = next(action.choices for action in program._actions if action.dest == "command")
    examples = {"N": "3", "N|LOW:HIGH": "20:40", "X,Y": "-500,200", "MW": "9.5", "M": "50", "K": "0.04", "S": "1.5"}
    examples |= {"DIR": "folder", "FILE": "file", "LAYOUT": "layout.csv", "INSTANCE": "farm.toml"}
    examples |= {"POSITIONS": "positions.csv", "ADDRESS": "address"}
    lines = ["--help", "-h", "--version"]
    for name, command in commands.items():
        required = [name]
        for action in command._actions:
            if action.required:
                required += [*action.option_strings, examples[action.metavar]]
        for action in command._actions:
            values = [""] if action.nargs == 0 else action.choices or [examples[action.metavar]]
            for flag in action.option_strings or [""]:
                for value in values:
                    optional = [] if action.required else f"{flag} {value}".split()
                    lines.append(" ".join(required + optional))
    Path("flags.json").write_text(json.dumps(list(dict.fromkeys(lines)), indent=1))


def record_designs():
    for folder, (dropped, added) in DESIGNS.items():
        assert main(["init", folder]) == 0
        instance = Path(folder, "farm.toml")
        kept = [line for line in instance.read_text().splitlines(keepends=True) if line.split(" =")[0] not in dropped]
        instance.write_text("".join(kept) + added)
        if "reef.csv" in added:
            Path(folder, "reef.csv").write_text(REEF)
        assert main(f"optimise {instance} --out {folder}/out --turbines 10 --iterations 20000 --jobs 1".split()) == 0


if __name__ == "__main__":
    record_flags()
    if "--designs" in sys.argv:
        record_designs()
