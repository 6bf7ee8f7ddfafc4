"""Regression on the columns of a table, for the models of derailments and of crossings.

A `sample` of `columns` and some terms make a `design`. The `estimators` maximise the `likelihoods` by
`newton` steps on an orthonormal `basis` of it. `selection` chooses terms; `partial_pooling` fits groups.
"""
