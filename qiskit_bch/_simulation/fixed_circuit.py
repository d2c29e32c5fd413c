"""A circuit of given angles, to set beside the evolution under a drive."""

from dataclasses import dataclass

from qiskit_bch._formulas.driven.drive import Drive
from qiskit_bch._formulas.formula import Formula


@dataclass(frozen=True, eq=False, kw_only=True)
class FixedCircuit(Formula):
    """One step of rotations that are meant to follow ``drive``, but are not made from it.

    No theorem covers it. Only a simulator that assumes nothing of the two sides can compare them.
    """

    drive: Drive
