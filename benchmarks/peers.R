# The same steps in R. Arguments: the data, the class table, the total.
# Each line of output is a name and its numbers.
suppressMessages(library(quantreg))
given <- commandArgs(trailingOnly = TRUE)
factors <- c(veh_age = "factor", agecat = "factor")
policies <- read.csv(given[1], colClasses = factors)
classes <- read.csv(given[2], colClasses = factors)
total <- as.numeric(given[3])
say <- function(name, values) cat(name, format(values, digits = 15), "\n")
seconds <- function(action) median(replicate(3, system.time(action())[["elapsed"]]))

claims <- policies[policies$claimcst0 > 0, ]
design <- model.matrix(~ veh_age + agecat, claims)
class_design <- model.matrix(~ veh_age + agecat, classes)
premiums <- function(theta_bar) {
  levels <- 1 - (1 - theta_bar) / classes$claim_probability
  fits <- suppressWarnings(sapply(levels, function(level) {
    rq.fit(design, log(claims$claimcst0), tau = level)$coefficients
  }))
  classes$claim_probability * exp(rowSums(class_design * t(fits)))
}
balance <- function() {
  uniroot(function(x) sum(classes$exposure * premiums(x)) - total, c(0.9, 0.99), tol = 1e-9)$root
}

say("pass", seconds(function() premiums(0.9632)))
say("premiums", premiums(0.9632))
say("balance", system.time(theta_bar <- balance())[["elapsed"]])
say("theta_bar", theta_bar)
say("glm", seconds(function() glm(clm ~ veh_age + agecat, binomial, policies)))
say("resample", 20 * seconds(function() replicate(500, sum(sample(policies$claimcst0, replace = TRUE)))))
