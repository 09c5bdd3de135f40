# From the species' results to tables, cubes, the atlas and provenance.

for analysis in CONFIG.analyses:

    rule:
        """Join the species' results into tables."""
        name:
            f"{analysis}_tables"
        input:
            work_files(analysis),
        output:
            [str(path) for path in FOLDER.tables_of(analysis)],
        log:
            log_file(f"{analysis}_tables"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(1000),
            runtime=growing(20),
        params:
            job=gathering_job("tables", [analysis], analysis=analysis),
        script:
            STAGE


if CONFIG.occupancy:

    rule occupancy_cube:
        """Map occupancy and its error for every species and year."""
        input:
            work_files("occupancy"),
            COVARIATES,
        output:
            directory(FOLDER.cube("occupancy")),
            work("occupancy_maps"),
        log:
            log_file("occupancy_cube"),
        conda:
            ENVIRONMENT
        priority: 1
        resources:
            mem_mb=growing(2000),
            runtime=growing(60),
        params:
            job=gathering_job("occupancy_cube", ["occupancy"]),
        script:
            STAGE


if CONFIG.abundance:

    rule abundance_cube:
        """Gather site indices and flight curves, and map abundance."""
        input:
            work_files("abundance"),
            work("counts"),
            COVARIATES,
        output:
            directory(FOLDER.cube("abundance")),
            work("abundance_maps"),
            tables("abundance_maps"),
        log:
            log_file("abundance_cube"),
        conda:
            ENVIRONMENT
        priority: 1
        resources:
            mem_mb=growing(2000),
            runtime=growing(60),
        params:
            job=gathering_job("abundance_cube", ["abundance"], map=PLAN.settings["abundance"]["map"]),
        script:
            STAGE


if PLAN.ledgers:

    rule accounts:
        """List what became of every row."""
        input:
            work(*PLAN.ledgers),
        output:
            tables("cleaning", "dropped"),
        log:
            log_file("accounts"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(2000),
            runtime=growing(20),
        params:
            job=job("accounts", ledgers=PLAN.ledgers),
        script:
            STAGE


if CONFIG.analyses:

    rule changes:
        """List the index values that differ from the last run's."""
        input:
            [str(FOLDER.table("index", analysis)) for analysis in CONFIG.analyses],
        output:
            tables("changes"),
        log:
            log_file("changes"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(1000),
            runtime=growing(10),
        params:
            job=job("changes", analyses=CONFIG.analyses),
        script:
            STAGE


if CONFIG.measures:

    rule trends:
        """Fit every species' trends, and chain each group's indicators."""
        input:
            work_files(*CONFIG.measures),
        output:
            tables("trends", "indicators"),
        log:
            log_file("trends"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(2000),
            runtime=growing(20),
        params:
            job=gathering_job("trends", CONFIG.measures, "species.groups"),
        script:
            STAGE


if CONFIG.has_atlas:

    rule atlas:
        """Write the atlas. Only its front page is an output, so that Snakemake leaves unchanged species' pages."""
        input:
            PLAN.products(),
            work_files(*CONFIG.analyses),
            work(*PLAN.ledgers),
        output:
            str(FOLDER.report / "index.html"),
        log:
            log_file("atlas"),
        conda:
            ENVIRONMENT
        threads: 4
        resources:
            mem_mb=growing(3000),
            runtime=growing(60),
        params:
            job=gathering_job("atlas", CONFIG.analyses, *PLAN.recorded_keys, ledgers=PLAN.ledgers),
        script:
            STAGE


rule provenance:
    """Record the versions, config and inputs, once everything else is done."""
    input:
        PLAN.products(),
        tables("changes") if CONFIG.analyses else [],
        str(FOLDER.report / "index.html") if CONFIG.has_atlas else [],
        work_files(*CONFIG.analyses),
        VALIDATED,
    output:
        str(FOLDER.provenance),
    log:
        log_file("provenance"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    params:
        job=gathering_job("provenance", CONFIG.analyses, *PLAN.recorded_keys, reads=INPUT_KEYS),
    script:
        STAGE
