"""Optional inputs from HamLib (Sawaya et al., Quantum 8, 1559, 2024; CC BY 4.0).

The GitHub repository iqubit-org/phoenix carries them as JSON, under ``benchmarks/hamlib_json`` (we
used commit f6936c3). Set the environment variable ``HAMLIB`` to that folder.
"""

import os
from pathlib import Path

from tests.reference_data import SHARED

# Our name, and the name of the file there.
HAMLIB = {
    "chem_be2_jw_6": "Be2-JW-6",
    "chem_c2_jw_18": "C2-JW-18",
    "chem_h2_jw_8": "H2-JW-8",
    "chem_hf_bk_12": "HF-BK12",
    "chem_lih_parity_4": "LiH-parity-4",
    "chem_na2_jw_24": "Na2-JW24",
    "cm_bosehubbard_ring_28": (
        "BH_D-1_d-4-bh_graph-1D-grid-pbc-qubitnodes_Lx-14_U-10_enc-stdbinary_d-4"
    ),
    "cm_fermihubbard_ring_jw_100": "FH_D-1-fh-graph-1D-grid-pbc-qubitnodes_Lx-50_U-2_enc-jw",
    "cm_heisenberg_grid_290": "heis-graph-2D-grid-nonpbc-qubitnodes_Lx-5_Ly-58_h-2",
    "cm_tfim_ring_16": "tfim-graph-1D-grid-pbc-qubitnodes_Lx-16_h-2",
    "cm_tfim_triangular_190": "tfim-graph-2D-triag-pbc-qubitnodes_Lx-19_Ly-19_h-0.5",
    "opt_qmaxcut_bipartite_10": "graph-complete_bipart-complbipart-n-10_a-5_b-5",
    "opt_tsp_8": "TSP_Ncity-4-tsp_rand-002_Ncity-4_enc-stdbinary",
    "vib_f2_gray_4": "all-vib-f2-enc_gray_dvalues_d-level-16",
    "vib_o3_gray_9": "all-vib-o3-enc_gray_dvalues_8-8-8",
}


def find(name):
    """Return the file of this input, or None. The tests' reference folder serves too."""
    folders = [Path(os.environ["HAMLIB"])] if os.environ.get("HAMLIB") else []
    paths = [path for folder in folders for path in folder.rglob(f"{HAMLIB[name]}.json")]
    return next(iter([*paths, *SHARED.glob(f"hamiltonians/{name}.json")]), None)
