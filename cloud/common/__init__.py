"""What every package may use: money, spans of time, progress, plots and spreadsheets."""
