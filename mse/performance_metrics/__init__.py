"""What each performance metric is, and its name in plain words. `mse.analysis` works them out."""
