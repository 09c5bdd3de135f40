# The words in which the rules are written. The logic lives in voltine.runtime.plan, and what each analysis and derived
# table consists of is declared in voltine.analyses.
#
# Every rule runs the one script STAGE. Snakemake reruns it when an input or one of these parameters changes.
#   stage        the module in voltine.stages that does the work, with a hash of its code
#   config_keys  the settings that it reads. It is given no others
#   file_hashes  the content of the user's files, since timestamps can mislead
#   species      its batch of species
#   analyses     the analyses whose settings or results it reads
#   table_sets   the sets of derived tables that it shows
# A stage reads and writes files by the names that its rule gives them, as in `job.inputs.one("clean_counts")`.
from voltine.runtime.interrupts import IGNORE_IN_SHELL, Interruption

INTERRUPTION = Interruption()
if workflow.is_main_process:
    INTERRUPTION.watch()  # before the slow imports

import json
import os
import sys

from snakemake.settings.enums import Quietness

import voltine
from voltine.config.frescalo import READING_KEYS
from voltine.config.occupancy import VISIT_KEYS
from voltine.errors import InputError, stop_message
from voltine.runtime import warm_start
from voltine.runtime.batches import Capacity
from voltine.runtime.plan import RunPlan
from voltine.runtime.scheduler_hook import before_first_job
from voltine.runtime.supervisor import Supervisor
from voltine.runtime.watcher import hush_scheduler


def politely(function, *arguments, **keywords):
    """Stop on a fault in the config or the inputs with its message alone, and no traceback."""
    try:
        return function(*arguments, **keywords)
    except InputError as error:
        sys.exit(stop_message(error))


PLAN = politely(RunPlan, config)
CONFIG = PLAN.config
FOLDER = PLAN.folder
SELECTED = PLAN.selection
ANALYSES = list(SELECTED.analyses)
MEASURES = list(SELECTED.measures)
SUPERVISOR = Supervisor(CONFIG, config)
ENVIRONMENT = "../../envs/environment.yaml"
os.environ.update(VOLTINE_HOME=os.path.dirname(voltine.__path__[0]))  # where that environment finds Voltine
STAGE = "../scripts/stage.py"
INPUT_KEYS = PLAN.inputs.keys
BATCH_KEYS = ("species_per_job", "bootstrap", "cubes", "report.enabled")
NAME_KEYS = ("species.synonyms", "species.sensitive")
VISIT_SETTINGS = [f"occupancy.{key}" for key in VISIT_KEYS]
SQUARE_SETTINGS = [f"frescalo.{key}" for key in READING_KEYS]
politely(PLAN.inputs.files, *INPUT_KEYS)


wildcard_constraints:
    batch="[a-z0-9-]+",


def work(*names):
    return [str(FOLDER.archive(name)) for name in names]


tables = PLAN.tables
tables_of = PLAN.tables_of


def log_file(name):
    return str(FOLDER.log(name))


def files(*keys):
    return lambda wildcards: PLAN.inputs.files(*keys)


def planned():
    # Only now are the species known, so no fit is planned until the config has passed. The fits must not take
    # the checkpoint as an `ancient` input instead: Snakemake would then overlook their changed parameters.
    checkpoints.validate.get()
    return PLAN


def species_results(*analyses, batch_of=None):
    """The work files of these analyses, named by analysis: all, or those that a batch of the rule `batch_of` needs."""

    def paths(wildcards):
        species = planned().species(batch_of, wildcards.batch) if batch_of else None
        return {analysis: planned().work_files(analysis, holding=species) for analysis in analyses}

    return unpack(paths)


def every_batch(step):
    return lambda wildcards: planned().work_files(step)


# Parameters are functions, so that they are worked out only if the rule is needed, and are not read for wildcards.
def stage(name):
    return lambda wildcards: PLAN.stage(name)


def config_keys(*keys):
    return lambda wildcards: PLAN.config_keys(*keys)


def species_keys(analysis, *keys):
    return lambda wildcards: PLAN.species_keys(analysis, wildcards.batch, *keys)


def file_hashes(*keys):
    return lambda wildcards: PLAN.inputs.file_hashes(*keys)


def species_of_batch(step):
    return lambda wildcards: json.dumps(PLAN.species(step, wildcards.batch))


def cores():
    return min(workflow.resource_settings.cores or 1, 1024)


def species_threads(analysis):
    return lambda wildcards: PLAN.threads(analysis, wildcards.batch, min(cores(), 64))


def start_run():
    """Claim the results folder, if this is the process that runs the jobs."""
    if workflow.is_main_process and not workflow.dryrun:
        if Quietness.RULES in (workflow.output_settings.quiet or ()):
            hush_scheduler(logger)
        jobs = min(workflow.resource_settings.nodes or 1, 1000)
        capacity = Capacity.of_cluster(jobs) if workflow.non_local_exec else Capacity(slots=cores())
        politely(SUPERVISOR.start, capacity, lambda: [path for job in list(workflow.dag.needrun_jobs()) for path in job.output])
        if not workflow.non_local_exec:
            prepare_local_jobs()


def prepare_local_jobs():
    # A fork ends abruptly when it is interrupted, which would leave a job's Dask workers in their queue.
    may_fork = not (workflow.deployment_settings.deployment_method or CONFIG.dask.jobqueue)
    # If checking the config loaded the formula parser, then each job that reads those settings will need it too.
    parsers = ["formulaic"] if "formulaic" in sys.modules else []
    server = warm_start.start("voltine.runtime.job_server", *parsers) if may_fork else None
    if INTERRUPTION.is_watched:
        INTERRUPTION.pass_on_to_jobs(lambda: workflow.scheduler.exit_gracefully(None, None), spared=[server] if server else [])
        shell._process_prefix = IGNORE_IN_SHELL + shell._get_process_prefix()  # there is no public way to add to it


before_first_job(workflow, start_run)


def delete_output(only_temp=False, dryrun=False, by_snakemake=workflow.delete_output):
    """Stands in for Snakemake's `--delete-all-output`, which has no hook."""

    def delete_declared():
        by_snakemake(only_temp=only_temp, dryrun=dryrun)
        return any(str(FOLDER.provenance) in job.output for job in workflow.dag.jobs)

    if only_temp:  # Voltine has no temporary outputs
        delete_declared()
    else:
        politely(SUPERVISOR.delete_outputs, delete_declared, dry_run=dryrun)


workflow.delete_output = delete_output


def growing(first):
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


# Each of these is a work file, or an empty list if the config has no use for it.
STUDY_AREA = work("study_area") if CONFIG.has_study_area else []
CLEAN_RECORDS = work("records") if CONFIG.records else []
CLEAN_COUNTS = work("counts") if CONFIG.counts else []
CLEAN_INDICES = work("indices") if CONFIG.indices else []
COVARIATES = work("covariates") if CONFIG.has_grid else []
BATCHES = str(FOLDER.batches)
ATLAS = str(FOLDER.report / "index.html")
