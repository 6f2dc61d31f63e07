"""The organization, the viewer, exports and the audit log."""
