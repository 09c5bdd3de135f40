"""Do something once Snakemake knows that it has jobs to run, and before it starts any.

`onstart` cannot be relied on for that. Snakemake does not call it in a workflow that is used as a module, nor under
`--no-hooks`, and a user's own `onstart` replaces it. Every run passes through the scheduler's loop, so that is wrapped.
"""

import functools
import sys
from collections.abc import Callable
from typing import Any


def before_first_job(workflow: Any, action: Callable[[], None]) -> None:
    """Call `action` when this Snakemake workflow's scheduler starts, as it does in a dry run too."""
    scheduler_class = sys.modules[type(workflow).__module__].JobScheduler  # its own module varies with the release
    schedule = scheduler_class.schedule

    @functools.wraps(schedule)
    def act_and_schedule(scheduler: Any) -> Any:
        if scheduler.workflow is workflow:
            action()
        return schedule(scheduler)

    scheduler_class.schedule = act_and_schedule
