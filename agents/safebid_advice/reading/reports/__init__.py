"""The rows of one or several reports, as one table of days and subcampaigns."""
