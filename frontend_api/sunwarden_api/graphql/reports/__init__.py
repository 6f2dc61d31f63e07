"""Reports, their schedules, their commentaries and the letterhead."""
