"""Voltine: raw recording-scheme files in; cubes, tables and an atlas out.

    snakemake --cores all                     runs the demo on simulated data
    snakemake --cores all --configfile FILE   runs FILE, with none of the demo's settings
"""

if not workflow.overwrite_configfiles:

    configfile: "config/config.yaml"


include: "workflow/voltine.smk"


rule all:
    input:
        str(FOLDER.provenance),
    default_target: True
