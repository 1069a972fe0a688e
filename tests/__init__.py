"""Each folder mirrors one of the source. The files beside this one test the product as a whole."""
