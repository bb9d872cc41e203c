"""The paper's agents, and two baselines on its model. `gcb.py` has the algorithms, and `gp_agent.py` their day."""
