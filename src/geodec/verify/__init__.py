"""Closed-loop checks. They judge a controller from the plant's matrices alone, and use no synthesis code."""
