"""A machine with CX gates on all pairs, which runs the gates that the synthesis emits."""

from qiskit_bch._formulas.formula import Formula
from qiskit_bch._targets.costs import Cost, Price, circuit_price, counted_cost
from qiskit_bch._targets.target import Job, Target


class AllToAll(Target):
    def _price(self, formula: Formula, fountain: bool) -> Price:
        return circuit_price(formula, fountain, self.measure)

    def _cost(self, job: Job, steps: int) -> Cost:
        counted = counted_cost(job.formula.static, steps, job.fountain, self.measure)
        job.charge_setup(counted.search_work)
        job.workspace.charge(counted.listing_work)
        return counted.cost
