"""Prices, costs and revenue: fitted to data, at equilibrium, and in the closed loop."""
