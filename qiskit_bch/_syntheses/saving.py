"""Stop QPY from writing a synthesis that it could not load again."""

import inspect

from qiskit.synthesis import ProductFormula, evolution


def check_loadable(synthesis: ProductFormula) -> None:
    """Call this from ``settings``, which is all that QPY asks of a synthesis.

    QPY stores the name of the class, and on loading looks it up in Qiskit's own module.
    """
    name, frame = type(synthesis).__name__, inspect.currentframe()
    while frame is not None and not hasattr(evolution, name):
        if frame.f_globals.get("__name__", "").startswith("qiskit.qpy"):
            raise ValueError(
                f"QPY cannot load a PauliEvolutionGate whose synthesis is {name}, as it knows only "
                "Qiskit's own; save gate.definition, or circuit.decompose(), instead"
            )
        frame = frame.f_back
