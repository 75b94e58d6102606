# The seconds that lme4 takes to fit heights in plots. Usage: Rscript mixed_model.R trees.csv
suppressMessages(library(lme4))
trees <- read.csv(commandArgs(trailingOnly = TRUE)[1])
trees$u <- as.numeric(scale(trees$dbh / (trees$dbh + 0.45 * median(trees$dbh))))
trees$plot_u <- as.numeric(scale(log(trees$plot_dbh)))
measured <- trees[!is.na(trees$height), ]
model <- log(height) ~ u + plot_u + (1 + u || species) + (1 + u || plot)
times <- system.time(fit <- suppressWarnings(lmer(model, measured)))
others <- trees[is.na(trees$height), ]
errors <- exp(predict(fit, others) + sigma(fit)^2 / 2) - others$truth
cat(times[["elapsed"]], times[["user.self"]] + times[["sys.self"]], sqrt(mean(errors^2)), "\n")
