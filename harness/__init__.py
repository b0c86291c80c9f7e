"""Everything around a run: commands, route files, scenarios, criteria, results, logs and reports."""

import sys

from harness.moved import MovedModules

sys.meta_path.insert(0, MovedModules())
