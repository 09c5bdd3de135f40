# The models. A job is one analysis of one species, or of `species_per_job` of them, and it caches each year's fit.
# The longest jobs have priority, so that the short ones which gather their results fill the cores at the end.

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
        priority: 3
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
        priority: 2
        resources:
            mem_mb=growing(3000),
            runtime=growing(60),
        params:
            job=species_job("abundance", "bootstrap", "season"),
        script:
            STAGE


if CONFIG.dynamic:

    rule dynamic:
        """Fit all years in one dynamic model, and bootstrap it."""
        input:
            work("counts"),
            COVARIATES,
        output:
            work("dynamic/{batch}"),
        log:
            log_file("dynamic/{batch}"),
        conda:
            ENVIRONMENT
        threads: species_threads("dynamic")
        priority: 4
        resources:
            mem_mb=growing(3000),
            runtime=growing(120),
        params:
            job=species_job("dynamic", "bootstrap"),
        script:
            STAGE


if CONFIG.bayesian:

    rule bayesian:
        """Sample the occupancy model with random site effects."""
        input:
            work("records"),
        output:
            work("bayesian/{batch}"),
        log:
            log_file("bayesian/{batch}"),
        conda:
            ENVIRONMENT
        priority: 5
        resources:
            mem_mb=growing(4000),
            runtime=growing(480),
        params:
            job=species_job("bayesian"),
        script:
            STAGE


if CONFIG.nmixture:

    rule nmixture:
        """Fit N-mixture models to repeated counts."""
        input:
            files("nmixture"),
        output:
            work("nmixture"),
            [str(path) for path in FOLDER.tables_of("nmixture")],
        log:
            log_file("nmixture"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(2000),
            runtime=growing(30),
        params:
            job=job("nmixture", "nmixture", "species.synonyms", reads=["nmixture"]),
        script:
            STAGE
