"""What follows from a road's features: its lanes, its places and the flows past them."""
