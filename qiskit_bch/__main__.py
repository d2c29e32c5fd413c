"""``python -m qiskit_bch`` is the ``qiskit-bch`` command."""

import sys

from qiskit_bch._frontend.command.main import main

if __name__ == "__main__":
    sys.exit(main())
