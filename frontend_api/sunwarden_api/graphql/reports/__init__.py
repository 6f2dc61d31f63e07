"""The monthly report and its schedules."""
