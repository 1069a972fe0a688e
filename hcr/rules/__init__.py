"""Harvest control rules: from data, or from an assessment, to advice."""
