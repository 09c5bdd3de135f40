# Laid over the project's own config: a small scheme, and every analysis so that every table is written.
simulate: {species: 2, years: 5, cells: 400, records: 7000, transects: 26}
species_per_job: 2
bootstrap: {replicates: 20}
dynamic: {species: [Simulated 01], broods: 1}
bayesian: {species: [Simulated 01], warmup: 20, samples: 20}
nmixture: {path: repeated.csv}
