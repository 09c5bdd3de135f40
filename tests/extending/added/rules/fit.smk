

if SELECTED.has("reporting"):

    rule reporting:
        """Work out the share of visits on which each species was seen."""
        input:
            clean_records=CLEAN_RECORDS,
        output:
            results=work("reporting/{batch}"),
        log:
            log_file("reporting/{batch}"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(1000),
            runtime=growing(10),
        params:
            stage=stage("fit.reporting"),
            config_keys=species_keys("reporting", "seed", "bootstrap.replicates"),
            species=species_of_batch("reporting"),
        script:
            STAGE
