# From raw files to clean data and gridded covariates.

if CONFIG.simulate:

    rule simulate:
        """Write a simulated scheme's raw files."""
        output:
            str(PLAN.simulated_stamp),
        log:
            log_file("simulate"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(2000),
            runtime=growing(20),
        params:
            job=job("simulation", "simulate", "seed"),
        script:
            STAGE


if CONFIG.has_study_area:

    rule study_area:
        """Find the grid's cells, with their land cover and regions."""
        input:
            files("land_cover", "regions"),
        output:
            STUDY_AREA,
        log:
            log_file("study_area"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(30),
        params:
            job=job("study_area", "grid", "land_cover", "regions", reads=["land_cover", "regions"]),
        script:
            STAGE


if CONFIG.records:

    rule records:
        """Clean the records, accounting for every row."""
        input:
            files("records"),
            STUDY_AREA,
        output:
            str(FOLDER.contents("records")),
            work("records"),
        log:
            log_file("records"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(4000),
            runtime=growing(30),
        params:
            job=job("records", "records", "grid", "season", "species.synonyms", "occupancy.visits", reads=["records"]),
        script:
            STAGE


if CONFIG.counts:

    rule counts:
        """Clean the counts, accounting for every row."""
        input:
            files("counts"),
            STUDY_AREA,
        output:
            str(FOLDER.contents("counts")),
            work("counts"),
        log:
            log_file("counts"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(4000),
            runtime=growing(30),
        params:
            job=job("counts", "counts", "grid", "season", "species.synonyms", reads=["counts"]),
        script:
            STAGE


if CONFIG.has_grid:

    rule covariates:
        """Put land cover, rasters and smoothed weather on the grid."""
        input:
            files("weather", "rasters"),
            STUDY_AREA,
            work(*CONFIG.sources) if CONFIG.weather or not STUDY_AREA else [],
        output:
            directory(FOLDER.cube("covariates")),
            COVARIATES,
            tables("weather_fits") if CONFIG.weather else [],
        log:
            log_file("covariates"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(30),
        params:
            job=job("covariates", "grid", "weather", "rasters", reads=["weather", "rasters"]),
        script:
            STAGE


checkpoint validate:
    """Check the config's species and formulas against the inputs, before any fit."""
    input:
        [str(FOLDER.contents(source)) for source in CONFIG.sources],
        work(*CONFIG.sources),
        COVARIATES,
    output:
        VALIDATED,
    log:
        log_file("validate"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=growing(1000),
        runtime=growing(10),
    params:
        job=job("validation", *SOURCE_OF, "species", "regions"),
    script:
        STAGE
