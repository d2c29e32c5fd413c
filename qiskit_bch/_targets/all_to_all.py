"""A machine with CX gates on all pairs, which runs the gates that the synthesis emits."""

from qiskit_bch._formulas.formula import Formula
from qiskit_bch._targets.costs import Cost, Price, circuit_cost, circuit_price, counting_work
from qiskit_bch._targets.target import Job, Target


class AllToAll(Target):
    def _price(self, formula: Formula, fountain: bool) -> Price:
        return circuit_price(formula, fountain, self.measure)

    def _cost(self, job: Job, steps: int) -> Cost:
        formula = job.formula.static
        job.workspace.charge(counting_work(formula, steps))
        return circuit_cost(formula, steps, job.fountain, self.measure)
