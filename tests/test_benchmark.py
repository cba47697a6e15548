"""The benchmark refuses to time a wrong answer. Its figures are not tested: they are timings."""

import pytest
from support import OVAL, quantities

from petsccav.studies.benchmark import suite, timing


def test_wrong_or_unconverged_answers_are_refused(oval):
    assert timing.require_close(timing.key_results(oval), quantities(OVAL), 1e-8) < 1e-8
    with pytest.raises(timing.WrongAnswer):
        timing.require_close(quantities(OVAL) * (1 + 2e-8), quantities(OVAL), 1e-8)
    with pytest.raises(timing.WrongAnswer):
        timing.key_results(oval.to_dict() | {"converged": False})


@pytest.mark.parametrize(
    ("figures", "verdict"),
    [
        ({"value": 14.9, "seconds": 5.0}, " met"),
        ({"value": 15.1, "seconds": 5.0}, "MISSED"),
        ({"failed": "wrong answer"}, "not measured"),
    ],
)
def test_verdicts(monkeypatch, figures, verdict):
    monkeypatch.setattr(suite, "launch", lambda *_: figures)
    assert verdict in suite.table_line("growth", suite.measure("growth"))
