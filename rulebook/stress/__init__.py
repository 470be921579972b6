"""The sweep: every pair of member groups fails, in every stress scenario, and the waterfall says who pays.

`screen` decides which cases matter, with NumPy. `cases` books those with the fund's own code, and every amount that is
shown comes from there. `reverse` finds how far exposures must grow. `sweep` puts the three together.
"""
