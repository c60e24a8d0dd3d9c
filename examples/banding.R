# Keeps the entries within `width` of the diagonal. The path widens the band, for a ROC curve.
banding <- function(data, width = 2) {
  band <- function(k) data$S * (abs(row(data$S) - col(data$S)) <= k)
  list(
    covariance = band(width),
    tuning = list(width = width),
    path = lapply(0:(data$p - 1), band)
  )
}
