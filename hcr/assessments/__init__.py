"""Assessments: from data to an estimate of the stock."""
