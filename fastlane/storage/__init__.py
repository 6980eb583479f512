"""Results on disk: their layout, the HDF5 format, and the journal of an unfinished sweep."""
