"""The columns that could change what a row means. Each is understood, or its rows are set aside.

`roles` settles what an ambiguous header stands for, and `shares` reads compositions on any basis.
`liquid` and `vapour` judge what each phase is made of, and `marks` the phase and origin of a value.
"""
