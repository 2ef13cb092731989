"""The old names of attributes that have been renamed since a release.

Users' programs may hold the former names, so those must go on answering. They are hidden from `dir` and from mypy, so
that nothing new is written with them. `tests/release/test_members.py` checks that every released name works.
"""

from typing import TypeVar

FORMER_NAMES = {  # class: {former name: present name}
    "Farm": {
        "lone_mw": "gross_mw",
        "type_lone_mw": "type_gross_mw",
        "turbine_kinds": "turbine_curves",
        "ways": "visibility_graph",
    },
    "Sites": {"tree": "kd_tree"},
    "VisibilityGraph": {"ground": "free_space"},
}

Class = TypeVar("Class", bound=type)


def answers_to_former_names(cls: Class) -> Class:
    """Decorate a class so that its instances also answer to its names in `FORMER_NAMES`."""
    present_names = FORMER_NAMES[cls.__name__]

    def look_up(self: object, name: str) -> object:
        """Return an attribute by its former name. For any other name, raise the usual AttributeError."""
        return object.__getattribute__(self, present_names.get(name, name))

    # Python calls `__getattr__` only after the usual look-up has failed, so the present names cost nothing extra.
    cls.__getattr__ = look_up  # type: ignore[attr-defined]
    return cls
