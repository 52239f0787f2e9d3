# The smooth frequency model by mgcv. Arguments: the training file and the test file.
# It prints the seconds of one fit, and then each test policy's claim frequency.
suppressMessages(library(mgcv))
given <- commandArgs(trailingOnly = TRUE)
trained <- read.csv(given[1], stringsAsFactors = TRUE)
tested <- read.csv(given[2], stringsAsFactors = TRUE)
model <- nclaims ~ s(ageph) + s(bm) + s(power) + s(agec) + coverage + sex + fuel + use + fleet +
  offset(log(expo))
seconds <- numeric(3)
for (round in 1:3) {
  seconds[round] <- system.time(
    fit <- bam(model, poisson, trained, discrete = TRUE, nthreads = 1)
  )[["elapsed"]]
}
cat(median(seconds), predict(fit, transform(tested, expo = 1), type = "response"))
