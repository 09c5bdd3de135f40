# What all the rules share. The logic lives in voltine.stages.plan.
import sys

from voltine.config import SOURCE_OF
from voltine.errors import InputError, stop_message
from voltine.stages.plan import RunPlan


def politely(function, *arguments, **keywords):
    """Stop on a fault in the config or the inputs with its message alone, and no traceback."""
    try:
        return function(*arguments, **keywords)
    except InputError as error:
        sys.exit(stop_message(error))


PLAN = politely(RunPlan, config)
CONFIG, FOLDER = PLAN.config, PLAN.folder
ENVIRONMENT = "../../envs/environment.yaml"
STAGE = "../scripts/stage.py"
INPUT_KEYS = ("regions", "land_cover", "rasters", "weather", "records", "counts", "nmixture")
politely(PLAN.files, *INPUT_KEYS)


wildcard_constraints:
    batch="[a-z0-9-]+",


def work(*names):
    return [str(FOLDER.archive(name)) for name in names]


def tables(*names):
    return [str(FOLDER.table(name)) for name in names]


def log_file(name):
    return str(FOLDER.logs / f"{name}.log")


def files(*keys):
    return lambda wildcards: PLAN.files(*keys)


def job(stage, *keys, **details):
    """The rule's parameter. It is worked out only if the rule is needed, since it may hash large files."""
    return lambda wildcards: PLAN.job(stage, *keys, **details)


def species_job(analysis, *keys):
    def parameter(wildcards):
        species = PLAN.batches(analysis)[wildcards.batch]
        return PLAN.job(analysis, analysis, "seed", *keys, species=species, only=analysis)

    return parameter


def species_threads(analysis):
    def threads(wildcards):
        known = FOLDER.contents(SOURCE_OF[analysis]).exists()
        return PLAN.threads(analysis, available_cores()) if known else 1

    return threads


def available_cores():
    return min(workflow.resource_settings.cores or 1, 64)


def work_files(*analyses):
    def paths(wildcards):
        # Only now are the species known, so no fit is planned until the config has passed. The fits must not take
        # the checkpoint as an `ancient` input instead: Snakemake would then overlook their changed parameters.
        checkpoints.validate.get()
        return [path for analysis in analyses for path in PLAN.work_files(analysis)]

    return paths


def gathering_job(stage, analyses, *keys, **details):
    """The parameter of a rule that reads all the species of some analyses."""

    def parameter(wildcards):
        paths = {analysis: work_files(analysis)(wildcards) for analysis in analyses}
        return PLAN.job(stage, *keys, analyses=analyses, **paths, **details)

    return parameter


def growing(first):
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


STUDY_AREA = work("study_area") if CONFIG.has_study_area else []
COVARIATES = work("covariates") if CONFIG.has_grid else []
VALIDATED = str(FOLDER.work / "validated")
