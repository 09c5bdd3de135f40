

if SELECTED.has("reporting"):

    rule reporting_maps:
        """Map a batch of species' reporting rates."""
        input:
            species_results("reporting", batch_of="reporting_maps"),
            covariates=COVARIATES,
        output:
            maps=work("reporting_maps/{batch}"),
        log:
            log_file("reporting_maps/{batch}"),
        conda:
            ENVIRONMENT
        priority: 1
        resources:
            mem_mb=growing(3000),
            runtime=growing(60),
        params:
            stage=stage("publish.reporting_maps"),
            config_keys=config_keys(),
            species=species_of_batch("reporting_maps"),
            analyses=["reporting"],
        script:
            STAGE

    rule reporting_cube:
        """Join the maps into one cube."""
        input:
            species_results("reporting"),
            parts=every_batch("reporting_maps"),
        output:
            cube=directory(FOLDER.cube("reporting")),
            contents=work("reporting_cube"),
        log:
            log_file("reporting_cube"),
        conda:
            ENVIRONMENT
        priority: 1
        resources:
            mem_mb=growing(2000),
            runtime=growing(60),
        params:
            stage=stage("publish.reporting_cube"),
            config_keys=config_keys(),
            analyses=["reporting"],
        script:
            STAGE
