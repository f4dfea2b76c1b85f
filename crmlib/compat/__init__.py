"""FOR COPIED NOTEBOOKS ONLY: what notebook 08 of earlier releases imports from `crmlib.review`.

`crmlib init` put those notebooks in users' hands, and they have to keep running. This folder is on
the search path of `crmlib.review`, so its `analysis` is also `crmlib.review.analysis`. `view` gives
a review the shape that the oldest of them reads. Nothing else in the package may use these names.
"""
