

if SELECTED.has("best_years"):

    rule best_years:
        """Find the year in which each smoothed index was highest."""
        input:
            **tables("smoothed"),
        output:
            **tables_of("best_years"),
        log:
            log_file("best_years"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(1000),
            runtime=growing(10),
        params:
            stage=stage("assess.best_years"),
            config_keys=config_keys(),
        script:
            STAGE
