"""A step's factors as matrices, and the quantities that the lemmas bound."""

from functools import reduce

import numpy as np
from scipy.linalg import expm

from qiskit_bch._algebra.pauli.convert import unpack


def norm(matrix, kind="spectral"):
    if kind == "frobenius":
        return np.linalg.norm(matrix) / np.sqrt(len(matrix))
    return np.linalg.norm(matrix, 2)


def bracket(a, b):
    return a @ b - b @ a


def exponents(terms, num_qubits, sparse=False):
    """Return each -i c P."""
    return [-1j * x.to_matrix(sparse) for x in unpack(terms, terms.coeffs, num_qubits)]


def factors_of(formula):
    """Return the exponents of a whole step, in the order in which they act."""
    listed = exponents(formula.kernel.factors.terms, formula.num_qubits)
    return listed + listed[::-1] if formula.kernel.symmetric else listed


def generator_of(formula):
    return sum(exponents(formula.generator.terms, formula.num_qubits))


def product(factors, tau):
    return reduce(lambda total, x: expm(tau * x) @ total, factors, np.eye(len(factors[0])))


def log_derivative(factors, s):
    """Return M = F'F⁻¹, where F is the product times exp(-s Σ x)."""
    m = -sum(factors)
    for x in factors:
        turn = expm(s * x)
        m = x + turn @ m @ turn.conj().T
    return m


def taylor_terms(factors, depth):
    """Return the Taylor coefficients of that M, below a degree."""
    terms = np.zeros((depth, *factors[0].shape), complex)
    terms[0] = -sum(factors)
    for x in factors:
        nested = terms.copy()
        for count in range(1, depth):
            nested = bracket(x, nested[:-1]) / count
            terms[count:] += nested
        terms[0] += x
    return terms


def remainder(factors, s, degree):
    """Return M less its Taylor terms below a degree."""
    kept = np.tensordot(s ** np.arange(degree), taylor_terms(factors, degree), 1)
    return log_derivative(factors, s) - kept
