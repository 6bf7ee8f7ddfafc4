"""Which stations a train passes without stopping, worked out from a timetable or from a drawn course."""
