"""The paper's four experiments: their protocol, their claims and their published table."""
