"""The observation model: the catches, indices and samples that a manager gets."""
