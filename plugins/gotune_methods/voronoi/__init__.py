"""Methods that use a Voronoi diagram, from chapter 6 of Phillips, *Adaptive Global Optimization
Algorithms*, 2015.
"""
