"""The advice's two curve models, and the feedback that corrects them by their past forecast errors."""
