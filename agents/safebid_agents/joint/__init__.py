"""`gcb-joint`: its model, its bound on the totals, and the agent."""
