"""The points of a sweep, its blocks, and the layout of its dataset."""
