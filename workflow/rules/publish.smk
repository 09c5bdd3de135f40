# From the species' results to tables, cubes, the atlas and provenance.

for analysis in CONFIG.analyses:

    rule:
        """Join the species' results into tables."""
        name:
            f"{analysis}_tables"
        input:
            species_results(analysis),
        output:
            tables=tables_of(analysis),
        log:
            log_file(f"{analysis}_tables"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(1000),
            runtime=growing(20),
        params:
            stage=stage("publish.tables"),
            config_keys=config_keys(),
            analyses=[analysis],
        script:
            STAGE


if CONFIG.occupancy:

    rule occupancy_cube:
        """Map occupancy and its error for every species and year, and its change over each period."""
        input:
            species_results("occupancy"),
            clean_records=work("records"),
            covariates=COVARIATES,
        output:
            cube=directory(FOLDER.cube("occupancy")),
            map_keys=work("occupancy_maps"),
        log:
            log_file("occupancy_cube"),
        conda:
            ENVIRONMENT
        priority: 1
        resources:
            mem_mb=growing(2000),
            runtime=growing(60),
        params:
            stage=stage("publish.occupancy_cube"),
            config_keys=config_keys(),
            analyses=["occupancy"],
        script:
            STAGE


if CONFIG.abundance:

    rule abundance_cube:
        """Gather site indices and flight curves, and map abundance."""
        input:
            species_results("abundance"),
            clean_counts=work("counts"),
            covariates=COVARIATES,
        output:
            cube=directory(FOLDER.cube("abundance")),
            map_keys=work("abundance_maps"),
            map_quality=tables("abundance_maps"),
        log:
            log_file("abundance_cube"),
        conda:
            ENVIRONMENT
        priority: 1
        resources:
            mem_mb=growing(2000),
            runtime=growing(60),
        params:
            stage=stage("publish.abundance_cube"),
            config_keys=config_keys("abundance.map", "grid"),
            analyses=["abundance"],
        script:
            STAGE


if PLAN.ledgers:

    rule accounts:
        """List what became of every row."""
        input:
            ledgers=work(*PLAN.ledgers),
        output:
            tables=tables("cleaning", "dropped"),
        log:
            log_file("accounts"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(2000),
            runtime=growing(20),
        params:
            stage=stage("publish.accounts"),
            config_keys=config_keys(),
        script:
            STAGE


if CONFIG.analyses:

    rule changes:
        """List the index values that differ from the last run's."""
        input:
            indices=[str(FOLDER.table("index", analysis)) for analysis in CONFIG.analyses],
        output:
            table=tables("changes"),
        log:
            log_file("changes"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(1000),
            runtime=growing(10),
        params:
            stage=stage("publish.changes"),
            config_keys=config_keys(),
            analyses=CONFIG.analyses,
        script:
            STAGE


if CONFIG.has_atlas:

    rule atlas:
        """Write the atlas. Only its front page is an output, so that Snakemake leaves unchanged species' pages."""
        input:
            species_results(*CONFIG.analyses),
            tables_and_cubes=PLAN.products(),
            changes=tables("changes") if CONFIG.analyses else [],
            ledgers=work(*PLAN.ledgers),
            species_table=files("report"),
        output:
            front_page=ATLAS,
        log:
            log_file("atlas"),
        conda:
            ENVIRONMENT
        threads: 4
        resources:
            mem_mb=growing(3000),
            runtime=growing(60),
        params:
            stage=stage("publish.atlas"),
            config_keys=config_keys(*PLAN.recorded_keys),
            file_hashes=file_hashes("report"),
            analyses=CONFIG.analyses,
        script:
            STAGE


rule provenance:
    """Record the versions, config and inputs, once everything else is done."""
    input:
        species_results(*CONFIG.analyses),
        tables_and_cubes=PLAN.products(),
        changes=tables("changes") if CONFIG.analyses else [],
        atlas=ATLAS if CONFIG.has_atlas else [],
        ledgers=work(*PLAN.ledgers),
        validated=VALIDATED,
    output:
        provenance=str(FOLDER.provenance),
    log:
        log_file("provenance"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    params:
        stage=stage("publish.provenance"),
        config_keys=config_keys(*PLAN.recorded_keys),
        analyses=CONFIG.analyses,
        file_hashes=file_hashes(*INPUT_KEYS),
    script:
        STAGE
