"""From days to metrics, intervals, tables, figures and TensorBoard runs."""
