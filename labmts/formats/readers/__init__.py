"""One reader for each file format of other programs. `registry` lists them."""
