"""Holding each policy's proofs against the allocations that the others found."""

from collections.abc import Mapping

import numpy as np

from baselines.evaluation.columns import Columns

_TOLERANCE = 1e-5  # relative; above the solver's own


def withdraw_contradicted(columns: Mapping[str, Columns], objective: str) -> None:
    """Turn a verdict or a bound that a feasible allocation refutes into an error."""
    witnesses = {name: own for name, own in columns.items() if own.kind == "allocation"}
    for own in witnesses.values():
        claimed_j = np.where(own["status"] == "infeasible", np.inf, own["bound_j"])
        claimed_j = np.where(own["status"] == "optimal", own[objective], claimed_j)
        for name, witness in witnesses.items():
            refuted = witness.solved & (witness[objective] < claimed_j * (1 - _TOLERANCE))
            for index in np.flatnonzero(refuted).tolist():
                error = f"its verdict is withdrawn, because {name} found an allocation below it"
                own.store(index, [{"status": "contradicted", "bound_j": np.nan, "error": error}])
