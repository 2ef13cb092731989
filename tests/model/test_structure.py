"""No constraint is written and then left out of the evaluator's table."""

import inspect

from windfarm.model import design_constraints, paper_constraints
from windfarm.model.evaluator import CONSTRAINTS


def test_every_constraint_is_in_the_table():
    written = {
        function
        for module in (paper_constraints, design_constraints)
        for _, function in inspect.getmembers(module, inspect.isfunction)
        if list(inspect.signature(function).parameters) == ["farm", "network", "flow"]
    }
    assert written == {check for check, _ in CONSTRAINTS}
