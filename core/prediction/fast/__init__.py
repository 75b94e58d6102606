"""The predictor's sums for many places at once, by a quadtree over the places."""
