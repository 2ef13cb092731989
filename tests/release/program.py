"""A user's program, written against the release. Never edit it: the archive holds what it printed there."""

import inspect
import json
import sys
from dataclasses import replace

import windfarm as wf
from windfarm import plots


def signatures():
    """The parameters of each public function, class and method."""
    public = {name: getattr(module, name) for module in (wf, plots) for name in module.__all__}
    public = {name: each for name, each in public.items() if not name.endswith("Error")}
    for name, each in list(public.items()):
        members = inspect.getmembers(each, inspect.isroutine) if inspect.isclass(each) else []
        public |= {f"{name}.{key}": member for key, member in members if key[0] != "_" and not hasattr(member, "func")}
    return {
        name: [
            [each.name, each.kind.name, each.default is each.empty]
            for each in inspect.signature(function).parameters.values()
        ]
        for name, function in public.items()
    }


def near_best(search, rng):
    return search.candidate <= 1.002 * search.best


def roulette(search, rng):
    merit = (search.improvements + 1) / (search.uses + 1) + search.gain / search.initial + (search.last_gain > 0)
    return rng.choice(len(search.moves), p=merit / merit.sum())


def skip_parent(draft, rng):
    parent = draft.feeds(turbine := rng.choice(draft.turbines))
    return parent not in draft.substations and draft.connect(turbine, draft.feeds(parent))


def results():
    farm = wf.load("borssele-4").with_options(directions=12)
    best = wf.optimise(farm, iterations=50_000, seed=3, jobs=1, start=None, progress=False, stop=None)
    runs = {
        "optimise": best,
        "route": wf.route(replace(farm, clearance=20), best.layout, iterations=20_000, seed=2, jobs=1),
        "solve": wf.solve(farm, model="M3", selection="BC4", acceptance="SA", rulings=wf.Rulings(1000, 5)),
        "plug-ins": wf.solve(farm, selection=roulette, acceptance=near_best, moves=[skip_parent], iterations=300),
    }
    return {
        name: {
            "cables": dict(zip(run.layout.sites, run.layout.feeds, strict=True)),
            "objective": round(run.objective, 2),
            "aep_gwh": round(run.best.aep_gwh, 4),
            "trace": list(run.trace),
            "uses": run.heuristics["uses"].to_dict(),
        }
        for name, run in runs.items()
    }


if __name__ == "__main__":
    json.dump({"signatures": signatures(), "results": results()}, sys.stdout)
