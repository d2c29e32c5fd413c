"""Write api.md from the docstrings: ``make api``."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import qiskit_bch
from qiskit_bch import Certificate, LieElement, Plan, StepEstimate, TruncationBound, Verification
from qiskit_bch._choosing.candidates import Candidate, Candidates
from qiskit_bch._series.polynomial import LeadingTerm

RESULT_TYPES = (
    StepEstimate,
    Certificate,
    Verification,
    Plan,
    Candidates,
    Candidate,
    LieElement,
    TruncationBound,
    LeadingTerm,
)
INTRODUCTION = """\
<!-- Written by `make api`. Edit the docstrings, not this file. -->

# API reference

Import every function and class from `qiskit_bch`. The types of results are there for annotations
and `isinstance`, not for building; `Candidates`, `Candidate` and `LeadingTerm` are reached only
through other results. The examples leave out some imports from `qiskit_bch` and from Qiskit."""
TABLE_HEADINGS = {"Args": "Argument", "Attributes": "Attribute", "Raises": "Raises"}
SECTION = re.compile(r"^(Args|Attributes|Raises|Returns|Example):\n", re.MULTILINE)


def reference() -> str:
    """Return the whole page."""
    public = [getattr(qiskit_bch, name) for name in qiskit_bch.__all__]
    groups = {
        "Functions and classes": [item for item in public if item not in RESULT_TYPES],
        "Results": RESULT_TYPES,
    }
    blocks = [INTRODUCTION]
    for title, items in groups.items():
        blocks.append(f"**{title}:** " + ", ".join(link(item.__name__) for item in items))
    for title, items in groups.items():
        blocks += [f"## {title}", *(block for item in items for block in entry(item))]
    return "\n\n".join(blocks) + "\n"


def entry(item: Any) -> Iterator[str]:
    yield f"### {item.__name__}"
    if item not in RESULT_TYPES:
        call = textwrap.fill(item.__name__ + signature(item), 100, subsequent_indent="    ")
        yield f"```text\n{call}\n```"
    yield from markdown(item.__doc__)
    if inspect.isfunction(item):
        returned = str(item.__annotations__.get("return"))
        for result in RESULT_TYPES:
            if re.search(rf"\b{result.__name__}\b", returned):
                yield f"See {link(result.__name__)} for the result."
        return
    for name, member in members(item).items():
        call = "" if isinstance(member, property) else signature(member)
        yield f"#### `{item.__name__}.{name}{call}`"
        yield from markdown(member.__doc__)


def members(cls: type) -> dict[str, Any]:
    """Return the documented public methods and properties, but for those that Qiskit defines."""
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("qiskit_bch.")]
    return {
        name: member
        for base in ours
        for name, member in vars(base).items()
        if (name == "__call__" or not name.startswith("_"))
        and (inspect.isfunction(member) or isinstance(member, property))
        and member.__doc__
    }


def signature(item: Any) -> str:
    """Leave out annotations, which print differently from one Python to the next."""
    function = item.__init__ if inspect.isclass(item) else item
    parameters = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return str(inspect.Signature(plain))


def markdown(docstring: str) -> Iterator[str]:
    """Convert a Google-style docstring."""
    description, *sections = SECTION.split(inspect.cleandoc(docstring))
    for paragraph in description.strip().split("\n\n"):
        yield paragraph if paragraph.startswith("    ") else inline(paragraph)
    for title, indented in zip(sections[::2], sections[1::2], strict=True):
        body = textwrap.dedent(indented).strip()
        if title == "Example":
            yield f"```pycon\n{body}\n```"
        elif title == "Returns":
            yield f"**Returns:** {inline(body)}"
        else:
            rows = [f"| {TABLE_HEADINGS[title]} | Meaning |", "|---|---|"]
            for item in re.split(r"\n(?=\S)", body):
                name, meaning = " ".join(item.split()).split(": ", 1)
                rows.append(f"| `{name}` | " + inline(meaning).replace("|", r"\|") + " |")
            yield "\n".join(rows)


def inline(text: str) -> str:
    text = re.sub(r":(?:func|class):`(\w+)`", lambda match: link(match[1]), text)
    return re.sub(r":(?:meth|attr):(?=`)", "", text).replace("``", "`")


def link(name: str) -> str:
    return f"[`{name}`](#{name.lower()})"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(reference(), encoding="utf-8")
