"""I-V curves and their diagnoses."""
