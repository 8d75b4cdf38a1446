"""The numerical features of the published methods.

Unless its docstring says otherwise, each function takes samples along the last axis of an array of any shape.
"""
