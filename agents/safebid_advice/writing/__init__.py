"""The advice as files: for the platform, for a spreadsheet, and for the next run."""
