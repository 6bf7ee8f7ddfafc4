"""Regression on the columns of a table: terms, likelihoods and the selection of terms."""
