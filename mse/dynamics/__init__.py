"""Population dynamics outside the loop: projection, equilibrium and reference points."""
