"""The fleets: allocation, bag, size and season rules, anglers, and economics."""
