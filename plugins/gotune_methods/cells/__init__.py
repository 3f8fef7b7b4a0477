"""Methods that partition the cube into cells, from Phillips, *Adaptive Global Optimization
Algorithms*, 2015.
"""
