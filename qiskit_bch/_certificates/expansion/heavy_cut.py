"""A formula's heavy terms, which can be expanded in place of them all."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from qiskit_bch._certificates.expansion.polynomials import RunBound
from qiskit_bch._formulas.formula import Formula
from qiskit_bch._formulas.rounding import Polynomial

LIGHT = "light terms"


class Cut(NamedTuple):
    """The formula S_h of the ``heavy`` terms, for U_h = exp(τ G_h), beside the whole S and U.

    With G = -iH, in the spectral norm, and for any τ of either sign,

        ‖S U⁻¹ - S_h U_h⁻¹‖ ≤ ``added``(|τ|),        ‖G - G_h‖ ≤ ``light_norm``.
    """

    heavy: Formula
    added: Polynomial
    light_norm: float

    def restored(self, bound: RunBound) -> RunBound:
        """Turn a bound on the heavy formula into one on the whole.

        A conjugator V also meets the light terms: U V⁻¹ U⁻¹ is within 2 ‖V - 1‖ ‖U - U_h‖ of
        U_h V⁻¹ U_h⁻¹.
        """
        added = Counter(self.added)
        added.update({power + 1: self.light_norm * size for power, size in bound.ends.items()})
        how = f"the {self.heavy.generator.size:,} heaviest terms, and 1-norms for the rest"
        parts = {**bound.per_step, LIGHT: added}
        return replace(bound, per_step=parts, methods=(how, *bound.methods))
