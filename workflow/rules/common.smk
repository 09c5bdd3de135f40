# The words in which the rules are written. The logic lives in voltine.runtime.plan.
#
# Every rule runs the one script STAGE. Snakemake reruns it when an input or one of these parameters changes.
#   stage        the module in voltine.stages that does the work, with a hash of its code
#   config_keys  the settings that it reads. It is given no others
#   file_hashes  the content of the user's files, since timestamps can mislead
#   species      the species that it fits
#   analyses     the analyses whose results it gathers
import json
import sys

from voltine.config import SOURCE_OF
from voltine.config.occupancy import VISIT_KEYS
from voltine.errors import InputError, stop_message
from voltine.runtime.plan import RunPlan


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
INPUT_KEYS = ("regions", "land_cover", "rasters", "weather", "records", "counts", "nmixture", "occupancy", "report")
VISIT_SETTINGS = [f"occupancy.{key}" for key in VISIT_KEYS]
politely(PLAN.files, *INPUT_KEYS)


wildcard_constraints:
    batch="[a-z0-9-]+",


def work(*names):
    return [str(FOLDER.archive(name)) for name in names]


def tables(*names):
    return [str(FOLDER.table(name)) for name in names]


def tables_of(analysis):
    return [str(path) for path in FOLDER.tables_of(analysis)]


def log_file(name):
    return str(FOLDER.logs / f"{name}.log")


def files(*keys):
    return lambda wildcards: PLAN.files(*keys)


def species_results(*analyses):
    """The work files of these analyses' jobs, named by analysis."""

    def paths(wildcards):
        # Only now are the species known, so no fit is planned until the config has passed. The fits must not take
        # the checkpoint as an `ancient` input instead: Snakemake would then overlook their changed parameters.
        checkpoints.validate.get()
        return {analysis: PLAN.work_files(analysis) for analysis in analyses}

    return unpack(paths)


# Parameters are functions, so that they are worked out only if the rule is needed, and are not read for wildcards.
def stage(name):
    return lambda wildcards: PLAN.stage(name)


def config_keys(*keys):
    return lambda wildcards: PLAN.config_keys(*keys)


def species_keys(analysis, *keys):
    return lambda wildcards: PLAN.species_keys(analysis, wildcards.batch, *keys)


def file_hashes(*keys):
    return lambda wildcards: PLAN.file_hashes(*keys)


def species_of_batch(analysis):
    return lambda wildcards: json.dumps(PLAN.batches(analysis)[wildcards.batch])


def species_threads(analysis):
    def threads(wildcards):
        known = FOLDER.contents(SOURCE_OF[analysis]).exists()
        return PLAN.threads(analysis, min(workflow.resource_settings.cores or 1, 64)) if known else 1

    return threads


def growing(first):
    """A resource that doubles with each retry."""
    return lambda wildcards, attempt: first * 2 ** (attempt - 1)


STUDY_AREA = work("study_area") if CONFIG.has_study_area else []
COVARIATES = work("covariates") if CONFIG.has_grid else []
VALIDATED = str(FOLDER.work / "validated")
ATLAS = str(FOLDER.report / "index.html")
