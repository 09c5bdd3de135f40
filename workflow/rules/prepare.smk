# From raw files to clean data and gridded covariates.

if CONFIG.simulate:

    rule simulate:
        """Write a simulated scheme's raw files."""
        output:
            stamp=str(PLAN.simulated_stamp),
        log:
            log_file("simulate"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(2000),
            runtime=growing(20),
        params:
            stage=stage("prepare.simulation"),
            config_keys=config_keys("simulate", "seed"),
        script:
            STAGE


if CONFIG.has_study_area:

    rule study_area:
        """Find the grid's cells, with their land cover and regions."""
        input:
            maps=files("land_cover", "regions"),
        output:
            study_area=STUDY_AREA,
        log:
            log_file("study_area"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(30),
        params:
            stage=stage("prepare.study_area"),
            config_keys=config_keys("grid", "land_cover", "regions"),
            file_hashes=file_hashes("land_cover", "regions"),
        script:
            STAGE


if CONFIG.records:
    RECORD_TABLES = ("records", "frescalo", "counts") if CONFIG.walked_counts else ("records", "frescalo")

    rule records:
        """Clean the records, accounting for every row."""
        input:
            records=files(*RECORD_TABLES),
            sensitive=PLAN.sensitive_marker(),
            study_area=STUDY_AREA,
        output:
            species_and_years=str(FOLDER.contents("records")),
            clean_records=CLEAN_RECORDS,
        log:
            log_file("records"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(4000),
            runtime=growing(30),
        params:
            stage=stage("prepare.records"),
            config_keys=config_keys("records", "visit_columns", "walked_counts", "grid", "season", *NAME_KEYS, *VISIT_SETTINGS, *SQUARE_SETTINGS),
            file_hashes=file_hashes(*RECORD_TABLES),
        script:
            STAGE


if CONFIG.counts:

    rule counts:
        """Clean the counts, accounting for every row."""
        input:
            counts=files("counts"),
            sensitive=PLAN.sensitive_marker(),
            study_area=STUDY_AREA,
        output:
            species_and_years=str(FOLDER.contents("counts")),
            clean_counts=CLEAN_COUNTS,
        log:
            log_file("counts"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(4000),
            runtime=growing(30),
        params:
            stage=stage("prepare.counts"),
            config_keys=config_keys("counts", "grid", "regions", "season", *NAME_KEYS),
            file_hashes=file_hashes("counts"),
        script:
            STAGE


if CONFIG.indices:

    rule read_indices:
        """Clean the table of finished indices, accounting for every row."""
        input:
            indices=files("indices"),
            sensitive=PLAN.sensitive_marker(),
        output:
            species_and_years=str(FOLDER.contents("indices")),
            clean_indices=CLEAN_INDICES,
        log:
            log_file("indices"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(2000),
            runtime=growing(10),
        params:
            stage=stage("prepare.indices"),
            config_keys=config_keys("indices", *NAME_KEYS),
            file_hashes=file_hashes("indices"),
        script:
            STAGE


if CONFIG.has_grid:
    GRID_NEEDS_DATA = CONFIG.may_change_by_year or not CONFIG.has_study_area  # for its years, or for its cells

    rule covariates:
        """Put land cover, rasters and smoothed weather on the grid."""
        input:
            weather_and_maps=files("weather", "rasters", "land_cover"),
            study_area=STUDY_AREA,
            clean_records=CLEAN_RECORDS if GRID_NEEDS_DATA else [],
            clean_counts=CLEAN_COUNTS if GRID_NEEDS_DATA else [],
        output:
            cube=directory(FOLDER.cube("covariates")),
            covariates=COVARIATES,
            **(tables("weather_fits") if CONFIG.weather else {}),
        log:
            log_file("covariates"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(30),
        params:
            stage=stage("prepare.covariates"),
            config_keys=config_keys("grid", "weather", "rasters", "land_cover"),
            file_hashes=file_hashes("weather", "rasters", "land_cover"),
        script:
            STAGE


checkpoint validate:
    """Check the config's species and formulas against the inputs before any fit, and share the species among jobs."""
    input:
        species_and_years=[str(FOLDER.contents(source)) for source in CONFIG.sources],
        clean_records=CLEAN_RECORDS,
        clean_counts=CLEAN_COUNTS,
        clean_indices=CLEAN_INDICES,
        covariates=COVARIATES,
        files_of_analyses=files(*ANALYSES, "community_temperature"),
    output:
        batches=BATCHES,
    log:
        log_file("validate"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    params:
        stage=stage("prepare.validation"),
        config_keys=config_keys(*ANALYSES, "species", "regions", "indicators", "weather_effects", "community_temperature", *BATCH_KEYS),
        analyses=ANALYSES,
    script:
        STAGE
