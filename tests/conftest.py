import pytest
from hypothesis import HealthCheck, settings

from qiskit_bch._certificates import prove
from tests.proving import method_of

# Seeded, so that CI is repeatable. No deadline, since a first call may compile kernels.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def only_provers(monkeypatch):
    """Call it with some provers to switch off all the others, which would hide their faults."""
    return lambda *provers: monkeypatch.setattr(prove, "PROVERS", [*map(method_of, provers)])
