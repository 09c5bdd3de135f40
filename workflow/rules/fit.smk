# The models. A job is one analysis of a batch of species, and it caches each fit.
# The longest jobs have priority, so that the short ones which gather their results fill the cores at the end.

if SELECTED.has("occupancy"):

    rule occupancy:
        """Fit occupancy, over all years or year by year, and draw its indices' intervals."""
        input:
            clean_records=CLEAN_RECORDS,
            covariates=COVARIATES,
            ranges=files("occupancy"),
        output:
            results=work("occupancy/{batch}"),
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
            stage=stage("fit.occupancy"),
            config_keys=species_keys("occupancy", "seed", "bootstrap.replicates", "season"),
            species=species_of_batch("occupancy"),
            file_hashes=file_hashes("occupancy"),
        script:
            STAGE


if SELECTED.has("abundance"):

    rule abundance:
        """Fit flight curves, collate the sites and bootstrap them."""
        input:
            clean_counts=CLEAN_COUNTS,
            covariates=COVARIATES,
        output:
            results=work("abundance/{batch}"),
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
            stage=stage("fit.abundance"),
            config_keys=species_keys("abundance", "seed", "bootstrap", "season"),
            species=species_of_batch("abundance"),
        script:
            STAGE


if SELECTED.has("indices"):

    rule indices:
        """Draw replicates of finished indices from their errors, and combine their regions."""
        input:
            clean_indices=CLEAN_INDICES,
        output:
            results=work("indices/{batch}"),
        log:
            log_file("indices/{batch}"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(2000),
            runtime=growing(20),
        params:
            stage=stage("fit.indices"),
            config_keys=species_keys("indices", "seed", "bootstrap.replicates"),
            species=species_of_batch("indices"),
        script:
            STAGE


if SELECTED.has("dynamic"):

    rule dynamic:
        """Fit all years in one dynamic model, and bootstrap it."""
        input:
            clean_counts=CLEAN_COUNTS,
            covariates=COVARIATES,
        output:
            results=work("dynamic/{batch}"),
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
            stage=stage("fit.dynamic"),
            config_keys=species_keys("dynamic", "seed", "bootstrap"),
            species=species_of_batch("dynamic"),
        script:
            STAGE


if SELECTED.has("bayesian"):

    rule bayesian:
        """Sample the occupancy model with random site effects."""
        input:
            clean_records=CLEAN_RECORDS,
        output:
            results=work("bayesian/{batch}"),
        log:
            log_file("bayesian/{batch}"),
        conda:
            ENVIRONMENT
        priority: 5
        resources:
            mem_mb=growing(4000),
            runtime=growing(480),
        params:
            stage=stage("fit.bayesian"),
            config_keys=species_keys("bayesian", "seed"),
            species=species_of_batch("bayesian"),
        script:
            STAGE


if SELECTED.has("colonisation"):

    rule colonisation:
        """Fit colonisation and extinction, with the detection that the space-time model found."""
        input:
            species_results("occupancy", batch_of="colonisation"),
            clean_records=CLEAN_RECORDS,
            covariates=COVARIATES,
        output:
            results=work("colonisation/{batch}"),
        log:
            log_file("colonisation/{batch}"),
        conda:
            ENVIRONMENT
        priority: 3
        resources:
            mem_mb=growing(3000),
            runtime=growing(120),
        params:
            stage=stage("fit.colonisation"),
            config_keys=species_keys("colonisation", "seed"),
            species=species_of_batch("colonisation"),
        script:
            STAGE


if SELECTED.has("frescalo"):

    rule frescalo:
        """Estimate a batch of species' time factors, and their trends across the periods."""
        input:
            clean_records=CLEAN_RECORDS,
            study_area=STUDY_AREA,
        output:
            results=work("frescalo/{batch}"),
        log:
            log_file("frescalo/{batch}"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(30),
        params:
            stage=stage("fit.frescalo"),
            config_keys=species_keys("frescalo"),
            species=species_of_batch("frescalo"),
        script:
            STAGE

    rule frescalo_squares:
        """Tabulate each square's expected richness, and its effort in each period."""
        input:
            clean_records=CLEAN_RECORDS,
            study_area=STUDY_AREA,
            batches=BATCHES,
        output:
            **tables_of("frescalo_squares"),
        log:
            log_file("frescalo_squares"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(3000),
            runtime=growing(30),
        params:
            stage=stage("fit.frescalo_squares"),
            config_keys=config_keys("frescalo"),
        script:
            STAGE


if SELECTED.has("nmixture"):

    rule nmixture:
        """Fit N-mixture models to repeated counts."""
        input:
            repeated_counts=files("nmixture"),
        output:
            ledger=work("nmixture"),
            **tables_of("nmixture"),
        log:
            log_file("nmixture"),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=growing(2000),
            runtime=growing(30),
        params:
            stage=stage("fit.nmixture"),
            config_keys=config_keys("nmixture", "species.synonyms"),
            file_hashes=file_hashes("nmixture"),
        script:
            STAGE
