"""Runs jobs, each in a fresh process with a server of its own: here, on a user's servers, or on Ray.

A job's function is `function(arguments, workplace) -> dict`. It writes into `workplace.folder`, and all that
goes in or comes out is plain JSON. The fresh process makes a result independent of what ran before it, and
contains CARLA's client, which aborts or hangs when its server dies.

That process is forked from a template. If the function's module has `warm(request, say)`, the template calls
it before each job, to load what jobs share. It must start no thread.
"""

from harness.jobs.messages import Job, Message, Pool
from harness.jobs.runner import check_pool, run_jobs
from harness.jobs.workplace import Workplace

__all__ = ["Job", "Message", "Pool", "Workplace", "check_pool", "run_jobs"]
