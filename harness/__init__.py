"""Everything around a run: commands, route files, scenarios, criteria, results, logs and reports."""
