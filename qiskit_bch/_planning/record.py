"""What the races of one search have found, so that none repeats another's work."""

from collections import defaultdict

from qiskit_bch._formulas.formula import FormulaRecipe
from qiskit_bch._judges.judge import Assessment, Judge
from qiskit_bch._planning.problem import Entry
from qiskit_bch._targets.costs import Price
from qiskit_bch._targets.target import Target

PriceKey = tuple[Target, FormulaRecipe, bool]  # The last is the way to collect parities.

_KEPT_ASSESSMENTS = 2  # Each holds its provers' expansions and simulations.


class Record:
    """The memory of a search.

    Attributes:
        looks: Each recipe as it came back from its look.
        look_work: The work of all those looks.
        prices: Those that were found, and charged for.
        circuits: Every entry with a finished circuit, by the kind of its target.
        leader_work: What it took to realise the latest leader.
        assessments: Those of the latest leaders.
    """

    def __init__(self, judge: Judge) -> None:
        self.experience = judge.experience()
        self.looks: dict[FormulaRecipe, Entry] = {}
        self.look_work = 0.0
        self.prices: dict[PriceKey, Price] = {}
        self.circuits: defaultdict[type[Target], list[Entry]] = defaultdict(list)
        self.leader_work = 0.0
        self.assessments: dict[FormulaRecipe, Assessment] = {}

    def keep(self, recipe: FormulaRecipe, assessment: Assessment) -> None:
        """Keep a leader's assessment, as the next race is likely to ask about it again."""
        self.assessments.pop(recipe, None)
        self.assessments[recipe] = assessment
        if len(self.assessments) > _KEPT_ASSESSMENTS:
            del self.assessments[next(iter(self.assessments))]
