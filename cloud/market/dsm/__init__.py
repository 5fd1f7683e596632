"""The demand-management game: homes re-plan their day against the load of all."""
