"""Random problems and claims, leaning towards those where a bound is nearly attained."""

import math
from itertools import combinations

from qiskit_bch._formulas.groupings import GROUPINGS, ORDERINGS
from qiskit_bch._formulas.splittings import SPLITTINGS
from tests.hunt.cases import SCHEDULES, Goal, Problem, Question
from tests.hunt.limits import SMALL_EFFORTS, USUAL_LIMITS
from tests.hunt.truth import VECTOR_QUBITS

_COUPLINGS = (["ZZ"], ["ZZ"], ["XX", "YY"], ["XX", "YY", "ZZ"], ["XY"], ["XX", "ZZ"], ["ZXZ"])
_FIELDS = ("X", "X", "Z", "XZ", "Y", "")
_GATES = ("cz rz sx x", "cz rzz rz sx x rx", "cz rzz(0..π/2) rz sx x rx", "ecr rz sx x", "cx u")
_CLIFFORD_T = ("cx h s t", "cz sx s tdg", "cx h x z s sdg t tdg")


def _size(rng):
    return round(rng.choice([-1, 1]) * rng.uniform(0.3, 1.5), 2)


def _between(rng, low, high):
    return float(f"{low * (high / low) ** rng.random():.2g}")


def _string(rng, qubits, most):
    places = tuple(sorted(rng.sample(range(qubits), rng.randint(1, min(most, qubits)))))
    return "".join(rng.choices("XYZ", k=len(places))), places


def few_terms(rng):
    """With two or three terms the triangle inequality loses least."""
    qubits = rng.randint(1, 3)
    terms = [("X", (0,), _size(rng)), ("Z" * qubits, tuple(range(qubits)), _size(rng))]
    for _ in range(rng.choice([0, 0, 1, 2, 4])):
        terms.append((*_string(rng, qubits, 3), _size(rng) * rng.choice([1, 1, 1, 0.03, 8])))
    return qubits, rng.sample(terms, len(terms))


def _on_bonds(rng, qubits, bonds, couplings, fields):
    """The strengths are uniform or not, and the fields may be weak."""
    is_uniform, weight = rng.random() < 0.5, rng.choice([1, 1, 0.1])
    sizes = {letters: _size(rng) for letters in [*couplings, *fields]}
    terms = []
    for bond in bonds:
        scale = 1 if is_uniform else _size(rng)
        terms += [
            (p, bond, round(scale * sizes[p.replace("YY", couplings[0])], 3)) for p in couplings
        ]
    for letter in fields:
        terms += [
            (letter, (qubit,), weight * (sizes[letter] if is_uniform else _size(rng)))
            for qubit in range(qubits)
        ]
    return qubits, terms


def _chain_bonds(qubits, length, is_ring):
    firsts = sorted(range(qubits if is_ring else qubits - length + 1), key=lambda k: k % length)
    return [tuple((first + k) % qubits for k in range(length)) for first in firsts]


def lattice(rng):
    qubits, couplings = rng.choice([3, 4, 4, 5, 6, 6, 7]), rng.choice(_COUPLINGS)
    bonds = _chain_bonds(qubits, len(couplings[0]), rng.random() < 0.4)
    if len(couplings[0]) == 2 and rng.random() < 0.25:  # A tree, and perhaps a loop.
        bonds = [(rng.randrange(k), k) for k in range(1, qubits)] + [(1, qubits - 1)]
    return _on_bonds(rng, qubits, bonds, couplings, rng.choice(_FIELDS))


def fermions(rng):
    """Hopping, which conserves the number of ones, and perhaps a term that leaks."""
    qubits = rng.randint(3, 6)
    pairs = list(combinations(range(qubits), 2))
    terms = [("Z", (qubit,), _size(rng)) for qubit in range(qubits)]
    terms += [("ZZ", pair, _size(rng)) for pair in rng.sample(pairs, rng.randint(0, 3))]
    for a, b in rng.sample(pairs, rng.randint(2, qubits)):
        size, inner = _size(rng) * rng.choice([1, 0.3, 0.01]), "Z" * (b - a - 1)
        ends = rng.choice([[("XX", 1), ("YY", 1)]] * 3 + [[("XY", 1), ("YX", -1)]])
        terms += [(p[0] + inner + p[1], tuple(range(a, b + 1)), s * size) for p, s in ends]
    if qubits > 3 and rng.random() < 0.4:
        places, size = tuple(sorted(rng.sample(range(qubits), 4))), _size(rng) / 8
        signs = {"YYXX": -1, "XYYX": 1, "YXXY": 1, "XXYY": -1}
        terms += [(letters, places, sign * size) for letters, sign in signs.items()]
    if rng.random() < 0.3:
        terms.append(("X", (rng.randrange(qubits),), rng.choice([1e-8, 1e-4, 0.02])))
    return qubits, terms


def long_chain(rng):
    qubits, is_ring = rng.choice([13, 16, 24, 36]), rng.random() < 0.35
    couplings = ["ZZ"] if is_ring else rng.choice([["ZZ"], ["ZZ"], ["ZZ", "YY"]])
    return _on_bonds(rng, qubits, _chain_bonds(qubits, 2, is_ring), couplings, "X")


def free_chain(rng):
    """Any pairs of Majorana operators, about any axis, on qubits that may be out of order."""
    qubits = rng.randint(2, 5)
    ends = [(first, first + 1) for first in range(qubits - 1)]
    ends += [sorted(rng.sample(range(qubits), 2)) for _ in range(rng.choice([0, 1, 3]))]
    terms = [("Z", (qubit,), _size(rng)) for qubit in range(qubits)]
    for first, last in ends:
        letters = rng.choice("XY") + "Z" * (last - first - 1) + rng.choice("XY")
        terms.append((letters, tuple(range(first, last + 1)), _size(rng)))
    if qubits > 2 and rng.random() < 0.3:
        terms.append((rng.choice(["XX", "XY", "YY"]), (0, qubits - 1), _size(rng)))
    renaming = str.maketrans("XYZ", rng.choice(["XYZ", "YZX", "ZXY"]))
    order = rng.choice([range(qubits), range(qubits), rng.sample(range(qubits), qubits)])
    terms = [
        (letters.translate(renaming), tuple(order[place] for place in places), size)
        for letters, places, size in terms
    ]
    return qubits, rng.sample(terms, len(terms))


def interacting_chain(rng, qubits):
    """A chain or a ring that no free fermions describe. Half of them conserve the ones."""
    bonds = _chain_bonds(qubits, 2, rng.random() < 0.25)
    if rng.random() < 0.5:
        return _on_bonds(rng, qubits, bonds, ["XX", "YY", "ZZ"], "Z")
    return _on_bonds(rng, qubits, bonds, ["ZZ"], "XZ")


def line_of_neighbours(rng):
    """A chain or a ring that is longer than a short train. Its qubits may be out of order."""
    qubits = rng.choice([6, 6, 7])
    order = rng.choice([range(qubits), rng.sample(range(qubits), qubits)])
    bonds = [(order[a], order[b]) for a, b in _chain_bonds(qubits, 2, rng.random() < 0.4)]
    couplings = rng.choice([["ZZ"], ["XX", "YY", "ZZ"], ["XY", "ZZ"], ["XZ"]])
    return _on_bonds(rng, qubits, bonds, couplings, rng.choice(["XZ", "XZ", "XY"]))


def _with_oddities(rng, qubits, terms):
    """Add what is odd but legal: identities, zeros, repeats, idle qubits and projectors."""
    terms = list(terms)
    letters, places, size = rng.choice(terms)
    odd = [("", (), 3 * size), (letters, places, 0.0), (letters, places, -size), terms[0]]
    for term in odd:
        if rng.random() < 0.1:
            terms.insert(rng.randrange(len(terms) + 1), term)
    if qubits < 6 and rng.random() < 0.15:
        qubits += 1
        if rng.random() < 0.5:  # H leaves the new qubit alone, but the circuit does not.
            string = letters + rng.choice("ZZX"), (*places, qubits - 1)
            terms = [(*string, size), *terms, (*string, -size)]
    return qubits, terms


def _with_projectors(rng, qubits, terms):
    """Control all the terms, or only some."""
    share = rng.choice([1, 1, 0.5])
    for qubit in range(qubits, min(qubits + rng.choice([1, 1, 3]), 6)):
        letter, qubits = rng.choice("1110+-rl"), qubits + 1
        terms = [
            (p + letter, (*places, qubit), size) if rng.random() < share else (p, places, size)
            for p, places, size in terms
        ]
    return qubits, terms


def _formula(rng, family, is_driven):
    def recipe():
        method = rng.choice([name for name, each in SPLITTINGS.items() if each.order < 6])
        arrangement = rng.choice(list(GROUPINGS)), rng.choice(list(ORDERINGS))
        return "recipe", method, *arrangement, not is_driven and rng.random() < 0.4

    options = [("lie",), ("lie",), ("suzuki", 2), ("suzuki", 2, False), ("suzuki", 4)]
    if family not in _SMALL_FAMILIES:
        return rng.choice(options)
    if is_driven and family is not few_terms:  # Higher orders are slow to expand.
        return rng.choice([*options[:4], ("sweeps", 0.3, 0.7)])
    options += [recipe(), ("sweeps", 0.3, 0.7)]
    if not is_driven:
        options += [("zassenhaus", rng.choice([2, 2, 3]), False), ("zassenhaus", 4, True)]
        options += [rng.choice([("zassenhaus", 4, True), ("unframed",)])]
        options += [rng.choice([("sweeps", 0.5, 0.499), ("sweeps", 1.2, -0.2)])]
        molecular = [
            ("saba", rng.choice([2, 4]), rng.random() < 0.5, rng.randint(0, 1), rng.randint(0, 1)),
            ("excitations", rng.choice(["Strang", "Omelyan 4"]), rng.randint(0, 1)),
        ]
        options += molecular * (4 if family is fermions else 1)
    return rng.choice(options)


_SMALL_FAMILIES = few_terms, lattice, fermions, free_chain


def any_problem(rng):
    family = rng.choices([*_SMALL_FAMILIES, long_chain], [40, 25, 23, 8, 4])[0]
    kinds = {"plain": 62, "projectors": 10, "driven": 11, "range": 11, "listed": 6}
    (kind,) = rng.choices(list(kinds), list(kinds.values()))
    if kind == "plain" or family is long_chain:
        return problem(rng, family, "plain")
    return problem(rng, family, kind, most_qubits=5)


def problem(rng, family, kind, most_qubits=math.inf, longest=3.0):
    """``kind`` is plain, projectors, driven, range or listed."""
    qubits, terms = family(rng)
    while qubits > most_qubits:
        qubits, terms = family(rng)
    stride = 1
    if family in _SMALL_FAMILIES:
        qubits, terms = _with_oddities(rng, qubits, terms)
        stride = rng.choice([1] * 9 + [13])
    else:
        longest = min(longest, 1.0)
    if kind == "driven":
        terms = _with_schedules(rng, terms)
    elif kind == "projectors":
        qubits, terms = _with_projectors(rng, qubits, terms)
    # Qiskit's symbolic arithmetic takes a tiny factor for zero, and would change a driven H.
    large = 1e3 if kind == "driven" else rng.choice([1e9, 1e60])
    unit = rng.choice([1] * 6 + [large, 1 / large])
    time = _between(rng, 0.02, longest) * rng.choice([1, 1, -1]) / unit
    start, other_times = None, ()
    if kind == "range":
        start = time * rng.choice([0, 0, 0.5, -0.7, 2, 0.999])
    elif kind == "listed":
        shares = rng.sample([0, 0.1, 0.5, 0.9, 1, 1.3, -0.6], rng.randint(1, 3))
        other_times = tuple(time * share for share in shares)
    formula = _formula(rng, family, kind == "driven")
    return Problem(
        qubits,
        tuple((letters, places, size * unit, *rest) for letters, places, size, *rest in terms),
        time,
        formula,
        start,
        rng.choice([0, 0, 0, rng.randrange(len(terms))]),
        stride,
        _limits(rng, formula),
        other_times,
    )


def _with_schedules(rng, terms):
    names = [(name,) for name in rng.sample(list(SCHEDULES), 2)]
    by_weight = [(), names[0], rng.choice([(), names[1]])]
    terms = [(*term, *by_weight[min(len(term[0]), 2)]) for term in terms]
    changed = rng.randrange(len(terms))
    terms[changed] = (*terms[changed][:3], *rng.choice(names))
    return terms


def _limits(rng, formula):
    limits = {name for name in USUAL_LIMITS if rng.random() < 0.3} | {"large drives"}
    if formula == ("suzuki", 4):
        limits.add("substeps")
    if rng.random() < 0.97:
        limits.add("small budgets")
    if rng.random() < 0.12:
        limits.add(rng.choice(SMALL_EFFORTS))
    return tuple(sorted(limits))


def _observables(rng, problem):
    def term():
        if problem.qubits > VECTOR_QUBITS:
            first = rng.randrange(problem.qubits - 1)
            return rng.choice([("X", (first,)), ("ZZ", (first, first + 1))])
        if is_of_terms:
            return rng.choice(strings)
        return _string(rng, problem.qubits, rng.choice([1, 1, 2, 3]))

    # H's own strings are quadratic if it is, and are local.
    strings = [term[:2] for term in problem.terms if term[0] and not term[0].strip("XYZ")]
    is_of_terms = bool(strings) and (problem.qubits > 7 or rng.random() < 0.4)
    unit = rng.choice([1] * 6 + [1e7, 1e-7])
    counts = rng.choices([1, 1, 1, 2, 4], k=rng.choice([1, 1, 1, 2]))
    return tuple(tuple((*term(), _size(rng) * unit) for _ in range(count)) for count in counts)


def _basis_state(rng, qubits):
    ones = rng.sample(range(qubits), rng.choice([1, 1, qubits // 2, qubits - 1]))
    return "".join("01"[qubit in ones] for qubit in range(qubits))


def _state(rng, problem):
    qubits, kind = problem.qubits, rng.random()
    if kind < 0.4:
        return _basis_state(rng, qubits)
    if kind < 0.75:
        return "".join(rng.choices("01+-rl", k=qubits))
    if kind < 0.83 and problem.stride == 1:
        return rng.randrange(1000)
    gates = [("ry", 2 * _size(rng), (qubit,)) for qubit in range(qubits)]
    for _ in range(rng.randint(0, 3) if qubits > 1 else 0):
        gates.append((rng.choice(["crx", "rzx"]), _size(rng), tuple(rng.sample(range(qubits), 2))))
    return tuple(gates)


def questions(rng, problem):
    """Return one of each kind of claim that the problem and its oracle allow."""
    qubits, effort = problem.qubits, rng.choices(["tight", "fast", "thorough"], [20, 4, 1])[0]
    found = [Question(effort=effort)]
    if qubits > VECTOR_QUBITS:
        if all(abs(term[1][0] - term[1][-1]) <= 1 for term in problem.terms):
            observables = _observables(rng, problem)
            states = None, rng.choice("+0") * qubits
            found += [Question(observables=observables, state=state) for state in states]
        return found

    def measuring(**claim):
        return Question(observables=_observables(rng, problem), **claim)

    def states():
        return {"state": _state(rng, problem), "other_states": (_basis_state(rng, qubits),)}

    found += [
        Question("frobenius"),
        Question(state=_basis_state(rng, qubits)),
        Question(state=_state(rng, problem)),
        measuring(effort=effort),
        measuring(norm=rng.choice(["spectral", "frobenius"])),
        measuring(state=_state(rng, problem), effort=rng.choice(["tight"] * 15 + ["thorough"])),
        measuring(state=_basis_state(rng, qubits)),
        rng.choice([Question, measuring])(**states()),
    ]
    times = [problem.time, *problem.other_times]
    if problem.start is not None:
        times.append(problem.start)
    if problem.is_driven:
        state = rng.choice([None, _state(rng, problem), _basis_state(rng, qubits)])
        found.append(measuring(state=state, stepwise=True))
    elif min(times) > 0 or max(times) < 0:
        found += [Question("energy"), Question("energy", state=_basis_state(rng, qubits))]
    return found


def step_counts(rng, problem):
    """The circuits of ranges, of drives and of high orders take longest to check."""
    has_many_times = problem.times != problem.time or problem.is_driven
    is_short = problem.formula[:2] in (("lie",), ("suzuki", 2)) or len(problem.terms) < 4
    if has_many_times or not is_short:
        return [1, 2, 3, 4, *sorted(rng.sample(range(5, 14), 3))]
    return list(range(1, min(max(400 // len(problem.terms), 12), 40)))


def _tolerance(rng, problem, question):
    scale = max((abs(term[2]) for terms in question.observables for term in terms), default=1)
    tolerance = _between(rng, 1e-3, 0.3) * scale
    if question.norm == "energy":
        tolerance /= abs(problem.time)
    return tolerance


def t_goal(rng, problem, question):
    """Return what to ask of a plan in Clifford and T gates."""
    device = None
    if rng.random() < 0.3:
        device = rng.choice(["line", "ring", "star"]), 0, rng.choice(_CLIFFORD_T)
    options = {"device": device, "cost": "t_gates", "ancillas": rng.choice([0, 1, 2, 3])}
    if rng.random() < 0.25:
        return Goal("plan_evolution", max_cost=rng.randint(30, 300) * len(problem.terms), **options)
    return Goal("plan_evolution", _tolerance(rng, problem, question), **options)


def goal(rng, problem, question):
    """Return what to ask of a whole search."""
    tolerance = _tolerance(rng, problem, question)
    kind = rng.choices(["steps", "plan", "device"], [3, 2, 4])[0]
    if kind == "steps" or (problem.is_driven and rng.random() < 0.8):
        return Goal("estimate_steps", tolerance)
    device = None
    if kind == "device" and problem.stride == 1:
        device = rng.choice(["line", "line", "ring", "star"]), rng.randint(0, 1), rng.choice(_GATES)
    if rng.random() < 0.35 and not problem.is_driven:
        # Where steps take no two-qubit gates, a limit on those would buy too many to check.
        is_coupled = len({term[1] for term in problem.terms if len(term[1]) > 1}) > 2
        cost = "two_qubit_gates" if is_coupled else "rotations"
        return Goal("plan_evolution", None, rng.randint(2, 12) * len(problem.terms), device, cost)
    return Goal("plan_evolution", tolerance, None, device)
