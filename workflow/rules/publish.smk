# From the species' results to tables, cubes, the atlas and provenance.

for analysis in ANALYSES:

    rule:
        """Join the species' results into tables."""
        name:
            f"{analysis}_tables"
        input:
            species_results(analysis),
        output:
            **tables_of(analysis),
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


if SELECTED.has("occupancy"):

    rule occupancy_maps:
        """Map a batch of species' occupancy and its error in each year, and its change over each period."""
        input:
            species_results("occupancy", batch_of="occupancy_maps"),
            clean_records=CLEAN_RECORDS,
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


if SELECTED.has("colonisation"):

    rule colonisation_maps:
        """Map a batch of species' colonisation, extinction and smoothed occupancy."""
        input:
            species_results("colonisation", batch_of="colonisation_maps"),
            clean_records=CLEAN_RECORDS,
            covariates=COVARIATES,
        output:
            maps=work("colonisation_maps/{batch}"),
        log:
            log_file("colonisation_maps/{batch}"),
        conda:
            ENVIRONMENT
        priority: 1
        resources:
            mem_mb=growing(3000),
            runtime=growing(60),
        params:
            stage=stage("publish.colonisation_maps"),
            config_keys=config_keys("cubes"),
            species=species_of_batch("colonisation_maps"),
            analyses=["colonisation"],
        script:
            STAGE

    rule colonisation_cube:
        """Join the maps into one cube."""
        input:
            species_results("colonisation"),
            parts=every_batch("colonisation_maps"),
        output:
            cube=directory(FOLDER.cube("colonisation")),
            contents=work("colonisation_cube"),
        log:
            log_file("colonisation_cube"),
        conda:
            ENVIRONMENT
        priority: 1
        resources:
            mem_mb=growing(2000),
            runtime=growing(60),
        params:
            stage=stage("publish.colonisation_cube"),
            config_keys=config_keys(),
            analyses=["colonisation"],
        script:
            STAGE


if SELECTED.has("abundance"):

    rule abundance_maps:
        """Map a batch of species' abundance."""
        input:
            species_results("abundance", batch_of="abundance_maps"),
            clean_counts=CLEAN_COUNTS,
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
            clean_counts=CLEAN_COUNTS,
            covariates=COVARIATES,
        output:
            cube=directory(FOLDER.cube("abundance")),
            contents=work("abundance_cube"),
            **tables("abundance_maps"),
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


if SELECTED.has("accounts"):

    rule accounts:
        """List what became of every row."""
        input:
            ledgers=work(*CONFIG.ledgers),
        output:
            **tables_of("accounts"),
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


if SELECTED.has("changes"):

    rule changes:
        """List the index values that differ from the last run's."""
        input:
            **tables(*(analysis.index.table for analysis in SELECTED.indexed.values())),
        output:
            **tables_of("changes"),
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
            analyses=list(SELECTED.indexed),
        script:
            STAGE


if CONFIG.has_atlas and ANALYSES:

    rule species_pages:
        """Write a batch of species' pages. They are not outputs, so that Snakemake leaves the unchanged ones."""
        input:
            species_results(*ANALYSES, batch_of="species_pages"),
            study_area=STUDY_AREA,
            clean_records=CLEAN_RECORDS,
            clean_counts=CLEAN_COUNTS,
            covariates=COVARIATES,
            species_table=files("report"),
            **PLAN.products(),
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
            table_sets=list(SELECTED.table_sets),
            analyses=ANALYSES,
        script:
            STAGE


if CONFIG.has_site_pages:

    rule site_pages:
        """Write the transects' pages. Only their index is an output, so that Snakemake leaves the unchanged ones."""
        input:
            species_results("abundance"),
            trends_table=str(FOLDER.table("trends")) if SELECTED.has("abundance") else [],
            study_area=STUDY_AREA,
            clean_records=[],  # these pages show no records, so new ones must not redo them
            clean_counts=CLEAN_COUNTS,
            covariates=COVARIATES,
            species_table=files("report"),
        output:
            index=str(FOLDER.sites_index),
        log:
            log_file("site_pages"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(2000),
            runtime=growing(30),
        params:
            stage=stage("publish.site_pages"),
            config_keys=config_keys("report", "season", *NAME_KEYS),
            file_hashes=file_hashes("report"),
            analyses=ANALYSES,
        script:
            STAGE


if CONFIG.has_atlas:

    rule atlas:
        """Write the front page, and the others that speak of all the species."""
        input:
            species_results(*ANALYSES),
            parts=every_batch("species_pages"),
            sites=str(FOLDER.sites_index) if CONFIG.has_site_pages else [],
            study_area=STUDY_AREA,
            clean_records=CLEAN_RECORDS,
            clean_counts=CLEAN_COUNTS,
            covariates=COVARIATES,
            ledgers=work(*CONFIG.ledgers),
            **PLAN.products(),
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
            analyses=ANALYSES,
        script:
            STAGE


rule provenance:
    """Record the versions, config and inputs once everything else is done, and remove what has left the config."""
    input:
        species_results(*ANALYSES),
        atlas=ATLAS if CONFIG.has_atlas else [],
        ledgers=work(*CONFIG.ledgers),
        covariates=COVARIATES,
        batches=BATCHES,
        **PLAN.products(),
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
        analyses=ANALYSES,
        file_hashes=file_hashes(*INPUT_KEYS),
    script:
        STAGE
