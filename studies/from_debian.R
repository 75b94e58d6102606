# The meuse data, and what R's gstat and survey give for the cases in studies/validation.
# studies/outside.py runs this from the project's root, with the folder to write to.
suppressMessages({
  library(sp)
  library(gstat)
  library(survey)
})

folder <- commandArgs(trailingOnly = TRUE)[1]
keep <- function(name, ...) {
  file <- file.path(folder, name)
  dir.create(dirname(file), showWarnings = FALSE, recursive = TRUE)
  write.csv(data.frame(...), file, row.names = FALSE, na = "", quote = FALSE)
}
example <- function(name) read.csv(file.path("resources", "examples", paste0(name, ".csv")))

# Meuse: the logarithm of zinc.
data(meuse)
id <- seq_len(nrow(meuse))
with(meuse, keep("data/meuse.csv", id, x, y, cadmium_ppm = cadmium, copper_ppm = copper,
                 lead_ppm = lead, zinc_ppm = zinc, elev_m = elev, dist_norm = dist, om_pct = om,
                 ffreq, soil, lime, landuse, dist_m = dist.m))
coordinates(meuse) <- c("x", "y")
mark <- log(zinc) ~ 1
empirical <- variogram(mark, meuse, width = 100, cutoff = 1500)
with(empirical, keep("oracles/meuse_variogram.csv", pairs = np, distance = dist, gamma))
spherical <- function(sill) vgm(psill = sill, model = "Sph", range = 900, nugget = 0.05)
with(fit.variogram(empirical, spherical(0.6)),
     keep("oracles/meuse_variogram_fit.csv", model = "spherical", nugget = psill[1],
          partial_sill = psill[2], range = range[2]))
by_distance <- krige.cv(mark, meuse, set = list(idp = 3), verbose = FALSE)
by_kriging <- krige.cv(mark, meuse, model = spherical(0.59), verbose = FALSE)
keep("oracles/meuse_leave_one_out.csv", id, idw_power3 = by_distance$var1.pred,
     kriging = by_kriging$var1.pred, kriging_variance = by_kriging$var1.var)

# Longleaf: every tenth tree predicts the others.
longleaf <- split(example("longleaf"), ifelse(example("longleaf")$id %% 10, "others", "sample"))
predicted <- function(power, neighbours = Inf) {
  idw(dbh_cm ~ 1, ~ x + y, longleaf$sample, longleaf$others, idp = power, nmax = neighbours,
      debug.level = 0)$var1.pred
}
keep("oracles/longleaf_idw.csv", id = longleaf$others$id, power2 = predicted(2),
     power3 = predicted(3), power3_nearest8 = predicted(3, 8), nearest = predicted(2, 1))

# Finnish pines: every fifth tree, taken as drawn by each of three designs.
stand <- within(example("finpines"), {
  trees <- length(id)
  west <- x < 0
  trees_in_half <- ifelse(west, sum(west), sum(!west))
  chance <- 25 * proportions(dbh_cm + 1)
})
measured <- subset(stand, id %% 5 == 0)
design <- function(...) svydesign(ids = ~1, data = measured, ...)
total <- function(...) {
  estimate <- svytotal(~height_m, design(...))
  c(coef(estimate), SE(estimate))
}
ratio <- svyratio(~height_m, ~dbh_cm, design(fpc = ~trees))
results <- rbind(
  simple = total(fpc = ~trees),
  simple_ratio_on_dbh = sum(stand$dbh_cm) * c(coef(ratio), SE(ratio)),
  stratified = total(strata = ~west, fpc = ~trees_in_half),
  poisson = total(probs = ~chance, pps = poisson_sampling(measured$chance))
)
keep("oracles/finpines_totals.csv", design = rownames(results), total = results[, 1],
     se = results[, 2])
