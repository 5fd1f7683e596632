"""Work that reaches across every kind of bill: corrections, data quality, and erasing a person."""
