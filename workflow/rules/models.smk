# The models. A job is one analysis of one species, or of `species_per_job` of them, and it caches each year's fit.

if CONFIG.occupancy:

    rule occupancy:
        """Fit, index and bootstrap occupancy, year by year."""
        input:
            work("records"),
            COVARIATES,
        output:
            work("occupancy/{batch}"),
        log:
            log_file("occupancy/{batch}"),
        conda:
            ENVIRONMENT
        threads: species_threads("occupancy")
        resources:
            mem_mb=growing(3000),
            runtime=growing(60),
        params:
            job=species_job("occupancy", "bootstrap.replicates"),
        script:
            STAGE


if CONFIG.abundance:

    rule abundance:
        """Fit flight curves, collate the sites and bootstrap them."""
        input:
            work("counts"),
            COVARIATES,
        output:
            work("abundance/{batch}"),
        log:
            log_file("abundance/{batch}"),
        conda:
            ENVIRONMENT
        threads: species_threads("abundance")
        resources:
            mem_mb=growing(3000),
            runtime=growing(60),
        params:
            job=species_job("abundance", "bootstrap", "season"),
        script:
            STAGE
