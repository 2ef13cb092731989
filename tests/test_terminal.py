import numpy as np

from windfarm import terminal
from windfarm.search.result import Progress


def test_a_log_gets_a_line_for_each_tenth_and_for_the_first_feasible_layout(capsys):
    log = terminal.progress_argument(lambda value: f"€{value:.0f}")
    for fraction in np.linspace(0, 1, 201):
        log(Progress(fraction, 0, None if fraction < 0.05 else 7, None))
    lines = capsys.readouterr().err.splitlines()
    assert lines[:2] == ["windfarm:   0%, nothing feasible yet", "windfarm:   5%, best €7"]
    assert (len(lines), lines[-1]) == (12, "windfarm: 100%, best €7")
