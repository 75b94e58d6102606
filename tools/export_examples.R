# Export the real example stands. Needs Debian's r-cran-spatstat.data; run from the project's root.
library(spatstat.data)

# The .csvt file gives GDAL the column types, so that QGIS opens the table as points.
export <- function(name, pattern, marks) {
  table <- data.frame(id = seq_len(pattern$n), x = pattern$x, y = pattern$y, marks)
  path <- file.path("resources", "examples", paste0(name, ".csv"))
  write.csv(table, path, row.names = FALSE, quote = FALSE)
  writeLines(paste(c("Integer", "CoordX", "CoordY", rep("Real", ncol(marks))), collapse = ","),
             paste0(path, "t"))
}

export("finpines", finpines,
       data.frame(height_m = finpines$marks$height, dbh_cm = finpines$marks$diameter))
export("longleaf", longleaf, data.frame(dbh_cm = longleaf$marks))
