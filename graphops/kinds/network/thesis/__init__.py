"""The thesis's own methods: the stage-indexed model, and the rolling and sequential algorithms.

Numbers such as (1.20) are those of its equations. They are slower than column generation, and take fewer
rules; docs/source-methods.md says when to use them.
"""
