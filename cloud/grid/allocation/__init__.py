"""Aumann-Shapley allocation of losses, line costs and reactive power.

After C. G. Castillo Correa, doctoral thesis, Universidad Nacional de Ingeniería, Lima, 2021.
"""
