"""Ways of predicting from position alone."""
