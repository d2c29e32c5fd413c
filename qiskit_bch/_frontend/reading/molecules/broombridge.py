"""Broombridge, the YAML of Microsoft's chemistry library. It is recognised, but not read."""

import re

from qiskit_bch._frontend.reading.errors import ReadError

_COMMENT = re.compile(r"#[^\n]*+")
_SCHEMA = re.compile(r"\$schema[^\n]{0,200}?(?:broombridge|qchem)-", re.IGNORECASE)
_PROBLEMS = re.compile(r"""(?:integral_sets|problem_description)["']? *+:""")


def refuse_broombridge(text: str) -> None:
    """Raise if a text that could not be read is in that format, as YAML or as JSON."""
    text = _COMMENT.sub("", text)
    if _SCHEMA.search(text) or (_PROBLEMS.search(text) and "_electron_integrals" in text):
        raise ReadError(
            "this is a Broombridge file, which is not read; convert it to an FCIDUMP, with its "
            "two_electron_integrals as lines 'value i j k l', its one_electron_integrals as "
            "'value i j 0 0' and its constant as 'value 0 0 0 0'; the manual's page on file "
            "formats has a script"
        ) from None
