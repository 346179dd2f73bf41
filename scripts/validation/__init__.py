"""Each published figure beside ours. `scripts/make_validation.py` makes a page of them."""
