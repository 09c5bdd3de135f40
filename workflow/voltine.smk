# The workflow's table of contents. Only the rules that the config asks for are defined.
from snakemake.utils import min_version

min_version("9.0")


include: "rules/common.smk"
include: "rules/prepare.smk"
include: "rules/fit.smk"
include: "rules/assess.smk"
include: "rules/publish.smk"


onsuccess:
    SUPERVISOR.finish()
