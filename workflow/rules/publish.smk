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

    rule occupancy_maps:
        """Map a batch of species' occupancy and its error in each year, and its change over each period."""
        input:
            species_results("occupancy", batch_of="occupancy_maps"),
            clean_records=work("records"),
            covariates=COVARIATES,
        output:
            maps=work("occupancy_maps/{batch}"),
        log:
            log_file("occupancy_maps/{batch}"),
        conda:
            ENVIRONMENT
        priority: 1
        resources:
            mem_mb=growing(3000),
            runtime=growing(60),
        params:
            stage=stage("publish.occupancy_maps"),
            config_keys=config_keys("cubes"),
            species=species_of_batch("occupancy_maps"),
            analyses=["occupancy"],
        script:
            STAGE

    rule occupancy_cube:
        """Join the maps into one cube, and sum them into richness."""
        input:
            species_results("occupancy"),
            parts=every_batch("occupancy_maps"),
            covariates=COVARIATES,
        output:
            cube=directory(FOLDER.cube("occupancy")),
            contents=work("occupancy_cube"),
        log:
            log_file("occupancy_cube"),
        conda:
            ENVIRONMENT
        threads: min(8, max(1, cores() // 2))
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

    rule abundance_maps:
        """Map a batch of species' abundance."""
        input:
            species_results("abundance", batch_of="abundance_maps"),
            clean_counts=work("counts"),
            covariates=COVARIATES,
        output:
            maps=work("abundance_maps/{batch}"),
        log:
            log_file("abundance_maps/{batch}"),
        conda:
            ENVIRONMENT
        priority: 1
        resources:
            mem_mb=growing(3000),
            runtime=growing(60),
        params:
            stage=stage("publish.abundance_maps"),
            config_keys=config_keys("abundance.map", "grid", "cubes"),
            species=species_of_batch("abundance_maps"),
            analyses=["abundance"],
        script:
            STAGE

    rule abundance_cube:
        """Join the site indices, flight curves and maps into one cube."""
        input:
            species_results("abundance"),
            parts=every_batch("abundance_maps"),
            clean_counts=work("counts"),
            covariates=COVARIATES,
        output:
            cube=directory(FOLDER.cube("abundance")),
            contents=work("abundance_cube"),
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
            config_keys=config_keys("abundance.map"),
            analyses=["abundance"],
        script:
            STAGE


if CONFIG.ledgers:

    rule accounts:
        """List what became of every row."""
        input:
            ledgers=work(*CONFIG.ledgers),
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


if CONFIG.has_atlas and CONFIG.analyses:

    rule species_pages:
        """Write a batch of species' pages. They are not outputs, so that Snakemake leaves the unchanged ones."""
        input:
            species_results(*CONFIG.analyses, batch_of="species_pages"),
            tables_and_cubes=PLAN.products(),
            species_table=files("report"),
        output:
            entries=work("species_pages/{batch}"),
            stamp=str(FOLDER.page_stamps / "{batch}"),
        log:
            log_file("species_pages/{batch}"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(60),
        params:
            stage=stage("publish.species_pages"),
            config_keys=config_keys("report", *NAME_KEYS),
            species=species_of_batch("species_pages"),
            file_hashes=file_hashes("report"),
            analyses=CONFIG.analyses,
        script:
            STAGE


if CONFIG.has_atlas:

    rule atlas:
        """Write the front page, and the others that speak of all the species."""
        input:
            species_results(*CONFIG.analyses),
            parts=every_batch("species_pages"),
            tables_and_cubes=PLAN.products(),
            changes=tables("changes") if CONFIG.analyses else [],
            ledgers=work(*CONFIG.ledgers),
        output:
            front_page=ATLAS,
        log:
            log_file("atlas"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(60),
        params:
            stage=stage("publish.atlas"),
            config_keys=config_keys(*PLAN.recorded_keys),
            analyses=CONFIG.analyses,
        script:
            STAGE


rule provenance:
    """Record the versions, config and inputs once everything else is done, and remove what has left the config."""
    input:
        species_results(*CONFIG.analyses),
        tables_and_cubes=PLAN.products(),
        changes=tables("changes") if CONFIG.analyses else [],
        atlas=ATLAS if CONFIG.has_atlas else [],
        ledgers=work(*CONFIG.ledgers),
        batches=BATCHES,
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
