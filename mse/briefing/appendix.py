"""The technical appendix: the study's own names and settings, and how to rerun it."""

import hashlib
import json
import shlex

from mse.documents.blocks import Bullets, Paragraph, Section
from .findings import Findings


def rerunning(found: Findings) -> Section:
    study = found.study
    digest = hashlib.sha256(json.dumps(study, sort_keys=True).encode()).hexdigest()[:16]
    versions = ", ".join(f"{k} {v[:16]}" for k, v in found.cube.attrs.get("versions", {}).items())
    flags = f"--trials {study['trials']} --years {study['years']} --seed {study['seed']}"
    for dim in filter(found.left_out, ("scenario", "procedure")):
        kept = [name for name in found.listed(dim) if name in found.cube[dim].values]
        flags += f" --{dim}s {shlex.quote(','.join(kept))}"
    text = (
        "The results store holds every setting of the study, in its attributes, and the text of "
        "every stock table and rule file, in run/inputs.json. The same study file, seed and "
        "software give the same numbers."
    )
    facts = [
        f"To run it, given the study's file or bundled name: mse run STUDY -o STORE {flags}",
        "For every number: mse metrics STORE --csv",
        f"Software: {versions}",
        f"Fingerprint of the settings and inputs: {digest}",
    ]
    return Section("Rerunning the study", [Paragraph(text), Bullets(facts)])
