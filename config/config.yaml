# The demo, and a template for your own scheme. Paths are relative to the working directory.
# To use your own files, delete `simulate` and change the paths. Records and counts are each optional.
# Every key is described in docs/config.md.
results: results
seed: 1

# Invent a scheme and write its raw files, with the truth beside them. The results are labelled as simulated.
simulate:
  folder: results/simulated
  species: 6
  years: 12
  cells: 12000
  records: 150000
  transects: 150
  recorders: {number: 400}                    # they differ in skill, and some learn species over the years
  flights: {days_per_decade: -10}             # records follow flight curves, which come earlier and are later northward
  app: {share: 0.5}                           # a second source, which starts halfway and finds less
  old_atlas: {periods: 4}                     # earlier records, with only a decade and a 10 km square
  cell_detection_sd: 0.5                      # cells differ in numbers, and so in detection
  weather_effects: {growth_per_mm: -0.02, days_per_degree: -4}   # wet summers cut counts; a mild February brings flights on

grid: {crs: "EPSG:27700", resolution: 1000}   # any projected CRS, and any size of cell
season: {start: "04-01", end: "09-30"}        # it may cross New Year

regions: {path: results/simulated/regions.geojson, name: name}
land_cover:
  path: results/simulated/land_cover.tif
  classes: {woodland: [1], arable: [2], grassland: [3], mountain: [4], urban: [5]}   # name: the codes it merges
rasters:
  elevation: {path: results/simulated/elevation.tif}   # with it, range shifts include height
weather:
  stations: results/simulated/weather/*.txt
  covariates:
    tmin_feb: {variable: tmin, months: [2]}
    rain: {variable: rain, months: [4, 5, 6, 7, 8, 9]}

# Layouts are recognised from the headers. `voltine check` shows what was understood.
records:
  path: [results/simulated/records/*.csv, results/simulated/atlas/records.csv]
counts:
  path: results/simulated/counts/*.csv
  visits: results/simulated/visits/*.csv      # a visit without a count is a zero
  sites: results/simulated/sites.csv

species:
  groups: {All species: ["Simulated *"]}      # each group gets a multi-species indicator
  # synonyms: {Aglais io: [Inachis io]}
  # sensitive: [Phengaris arion]              # the atlas shows only its 10 km squares

occupancy:
  exclude: ["Background *"]                   # not fitted, though their records still mark visits
  model: space_time                           # all years together; `occupancy` is the papers' yearly model
  # psi: "~ north + woodland + tmin_feb"      # by default, every covariate of the grid
  # per_species:
  #   Melitaea cinxia: {range: {distance_km: 50}}

colonisation:                                 # yearly colonisation and extinction; `colonisation: {}` fits every species
  species: [Simulated 01]                     # this one spreads north

abundance:
  method: auto                                # it follows the design: weekly, a few walks, one count, monthly
  broods: auto                                # each species' number is found from its counts
  family: poisson                             # poisson | negative_binomial | zero_inflated
  curve: mixture                              # mixture | stopover | spline
  # per_species:
  #   Polyommatus icarus: {curve: stopover, broods: 2, mu: "~ north"}

# Trends from the old atlas. With your own records, `frescalo: {}` chooses the periods.
frescalo:
  periods: [1970s, 1980s, 1990s, 2000s]
  exclude: ["Background *"]                   # not reported, though they still measure effort

# Counts with weather get its effects, and a temperature on the grid gives the community temperature index.
# weather_effects: {covariates: [rain]}       # or `false`
# community_temperature: {species_temperatures: data/species_temperatures.csv}

bootstrap: {replicates: 1000}
# cubes: {years: [first, last]}               # map only these years, to save disk space

report:
  title: Atlas of a simulated island
