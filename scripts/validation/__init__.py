"""Published results beside ours. `scripts/make_validation.py` makes a page of them.

Each module is one comparison. Its `measure()` computes our numbers, and its `describe(numbers)`
derives the table and the outcome from them.
"""
