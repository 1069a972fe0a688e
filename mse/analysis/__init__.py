"""Tables from a cube: metrics with their Monte Carlo error, projections, ranks and welfare."""
