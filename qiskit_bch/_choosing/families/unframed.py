"""For energies, the best formulas so far without the change of basis at their two ends."""

from qiskit_bch._choosing.problem import Assessment, Problem, Run
from qiskit_bch._formulas.unframed import Unframed

_RIVALS = 2


def propose(problem: Problem, run: Run, earlier: list[Assessment]) -> list[Assessment]:
    if problem.claim.norm != "energy" or problem.compiler is not None:
        return []
    proved = sorted((each for each in earlier if each.certificate), key=Assessment.rank)[:_RIVALS]
    framed = [each for each in proved if each.recipe.build(problem.hamiltonian).frame]
    return run(Problem.proved, [Assessment(Unframed(e.recipe), e.fountain) for e in framed])
