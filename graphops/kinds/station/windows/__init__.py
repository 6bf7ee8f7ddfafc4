"""`station-window`: when tracks of a station can close for works."""
