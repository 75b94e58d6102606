"""The predictor's sums Σ w φ y and Σ w φ for many places at once, by a quadtree over the places.

The words are those of fast summation methods:

- A source is a sample point, and a target is a place to predict at.
- A tile is a square of the quadtree over the targets, and a leaf is a tile that is not split.
- A tile's list holds the sources that it still has to sum one by one: its near field.
- Its far field is the sum over the other sources. That is smooth, so it is kept as a polynomial,
  by its values on a lattice of Chebyshev nodes.
- A chunk is a part of a large job that fits in memory.

Start with descent.py. power.py, multipole.py and gaussian.py add the far fields.
"""
