"""The RMSE and the interval of a prediction."""
