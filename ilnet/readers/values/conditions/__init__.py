"""The columns that could change what a row means. Each is understood, or its rows are set aside.

`roles` settles what an ambiguous header stands for. `share_headers` and `shares` read compositions
on any basis, and `remarks` those that are only put in words. `liquid`, `dissolved` and `vapour`
judge what each phase is made of, `phases` which one a value is of, and `marks` how it came about.
`judging` chooses which of these count for what is being read.
"""
