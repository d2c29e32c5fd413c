"""Reading OpenQASM by what its text means, whichever vendor's exporter wrote it.

Version 2 goes through Qiskit's parser. Version 3 goes through the language's own parser, and its
tree is interpreted here, since Qiskit's importer gives some valid programs another meaning.
"""
