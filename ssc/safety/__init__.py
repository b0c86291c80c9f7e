"""What stands between a curve and the road: the check, the audit, and the trajectories of last resort."""
