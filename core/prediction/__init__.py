"""Predicting a mark where it was not measured."""
