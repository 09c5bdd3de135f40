# From the indices to the statistics that a scheme publishes.

from voltine.store.folder import ASSESSMENTS


if CONFIG.measures:

    rule adequacy:
        """Say whether each species' data can bear a trend, and how recording has changed."""
        input:
            species_results(*CONFIG.measures),
            clean_data=work(*CONFIG.sources),
            covariates=COVARIATES,
        output:
            tables=tables(*ASSESSMENTS["adequacy"]),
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
            analyses=CONFIG.measures,
        script:
            STAGE

    rule species_trends:
        """Fit a batch of species' trends and smoothed indices."""
        input:
            species_results(*CONFIG.measures, batch_of="species_trends"),
        output:
            trends=work("species_trends/{batch}"),
        log:
            log_file("species_trends/{batch}"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(2000),
            runtime=growing(20),
        params:
            stage=stage("assess.species_trends"),
            config_keys=config_keys("occupancy.min_region_cells", "trends"),
            species=species_of_batch("species_trends"),
            analyses=CONFIG.measures,
        script:
            STAGE

    rule trends:
        """Join the species' trends, and assess each group's indicators."""
        input:
            species_results(*CONFIG.measures),
            parts=every_batch("species_trends"),
            adequacy=tables("adequacy"),
        output:
            tables=tables(*ASSESSMENTS["trends"]),
        log:
            log_file("trends"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(20),
        params:
            stage=stage("assess.trends"),
            config_keys=config_keys("species.groups", "bootstrap.replicates", "trends", "indicators"),
            analyses=CONFIG.measures,
        script:
            STAGE

    rule red_list:
        """Gather each species' evidence for criteria A2, B1 and B2."""
        input:
            parts=every_batch("species_trends"),
            clean_data=work(*CONFIG.sources),
            adequacy=tables("adequacy"),
        output:
            tables=tables(*ASSESSMENTS["red_list"]),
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
            analyses=CONFIG.measures,
        script:
            STAGE
