"""Turning a user's circuit into the plain gates that Qiskit's transpiler would make of it.

Qiskit's ``Statevector`` would take an evolution gate for the exact exponential, and a gate may hold
a ``definition`` that the transpiler ignores. So ``gates`` decides as the transpiler does, by an
instruction's name before its definition, and refuses what may compile to something else.
``verify`` asks the transpiler itself, and so checks this folder.
"""
