"""What is done with a case and its studies together: links, comments, the bin, and transfers."""
