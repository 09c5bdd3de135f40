# From the indices to the statistics that a scheme publishes.

MIN_SITES_KEYS = [f"{name}.{one.measure.min_sites_key}" for name, one in SELECTED.measures.items() if one.measure.min_sites_key]

if SELECTED.has("adequacy"):

    rule adequacy:
        """Say whether each species' data can bear a trend, and how recording has changed."""
        input:
            species_results(*MEASURES),
            clean_records=CLEAN_RECORDS,
            clean_counts=CLEAN_COUNTS,
            covariates=COVARIATES,
        output:
            **tables_of("adequacy"),
        log:
            log_file("adequacy"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(20),
        params:
            stage=stage("assess.adequacy"),
            config_keys=config_keys(),
            analyses=MEASURES,
        script:
            STAGE


if SELECTED.has("year_correlations"):

    rule year_correlations:
        """Judge from all the species how far good and bad years come in runs."""
        input:
            species_results(*MEASURES),
        output:
            **tables_of("year_correlations"),
        log:
            log_file("year_correlations"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(1000),
            runtime=growing(20),
        params:
            stage=stage("assess.year_correlations"),
            config_keys=config_keys(*NAME_KEYS, "trends.year_correlation"),
            analyses=MEASURES,
        script:
            STAGE


if SELECTED.has("trends"):

    rule species_trends:
        """Fit a batch of species' trends and smoothed indices, and check each national trend."""
        input:
            species_results(*MEASURES, batch_of="species_trends"),
            clean_records=CLEAN_RECORDS,
            clean_counts=CLEAN_COUNTS,
            covariates=COVARIATES,
            **tables("year_correlations"),
        output:
            trends=work("species_trends/{batch}"),
        log:
            log_file("species_trends/{batch}"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(20),
        params:
            stage=stage("assess.species_trends"),
            config_keys=config_keys(*MIN_SITES_KEYS, "abundance", "trends"),
            species=species_of_batch("species_trends"),
            analyses=MEASURES,
        script:
            STAGE

    rule trends:
        """Join the species' trends and checks, and assess each group's indicators."""
        input:
            species_results(*MEASURES),
            parts=every_batch("species_trends"),
            **tables("adequacy", "year_correlations"),
        output:
            **tables_of("trends"),
        log:
            log_file("trends"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(20),
        params:
            stage=stage("assess.trends"),
            config_keys=config_keys(*NAME_KEYS, "species.groups", "bootstrap.replicates", "trends", "indicators"),
            analyses=MEASURES,
        script:
            STAGE


if SELECTED.has("red_list"):

    rule red_list:
        """Gather each species' evidence for criteria A2, B1 and B2."""
        input:
            parts=every_batch("species_trends"),
            clean_records=CLEAN_RECORDS,
            clean_counts=CLEAN_COUNTS,
            **tables("adequacy", "checks"),
        output:
            **tables_of("red_list"),
        log:
            log_file("red_list"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(20),
        params:
            stage=stage("assess.red_list"),
            config_keys=config_keys(*NAME_KEYS, "red_list"),
            analyses=MEASURES,
        script:
            STAGE


if SELECTED.has("range_shifts"):

    rule range_shifts:
        """Measure how far each species' range has moved, on its fitted maps."""
        input:
            species_results("occupancy"),
            clean_records=CLEAN_RECORDS,
            covariates=COVARIATES,
            **tables("adequacy"),
        output:
            **tables_of("range_shifts"),
        log:
            log_file("range_shifts"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(30),
        params:
            stage=stage("assess.range_shifts"),
            config_keys=config_keys("elevation_raster", "trends.periods", "seed"),
        script:
            STAGE


if SELECTED.has("weather_effects"):

    rule weather_effects:
        """Regress each species' growth and flight dates on the weather at its sites."""
        input:
            species_results("abundance"),
            clean_counts=CLEAN_COUNTS,
            covariates=COVARIATES,
        output:
            **tables_of("weather_effects"),
        log:
            log_file("weather_effects"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(2000),
            runtime=growing(20),
        params:
            stage=stage("assess.weather_effects"),
            config_keys=config_keys("weather_effects", "weather", "rasters", "season"),
        script:
            STAGE


if SELECTED.has("community_temperature"):
    from voltine.analyses.weather import WEIGHTING_MEASURES

    COMMUNITY_MEASURES = [name for name in MEASURES if name in WEIGHTING_MEASURES]

    rule community_temperature:
        """Average the species' own temperatures by their indices, in each region and year."""
        input:
            species_results(*COMMUNITY_MEASURES),
            clean_records=CLEAN_RECORDS,
            clean_counts=CLEAN_COUNTS,
            covariates=COVARIATES,
            temperatures=files("community_temperature"),
        output:
            **tables_of("community_temperature"),
        log:
            log_file("community_temperature"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(20),
        params:
            stage=stage("assess.community_temperature"),
            config_keys=config_keys(*NAME_KEYS, "community_temperature", "bootstrap.replicates"),
            file_hashes=file_hashes("community_temperature"),
            analyses=COMMUNITY_MEASURES,
        script:
            STAGE
