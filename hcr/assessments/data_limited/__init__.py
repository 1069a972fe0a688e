"""Assessments for stocks without ages, in the closed loop and on a user's own tables."""
