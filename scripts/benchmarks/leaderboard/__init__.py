"""The leaderboard: `python -m benchmarks.leaderboard`."""
