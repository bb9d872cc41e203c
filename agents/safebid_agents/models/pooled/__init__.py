"""The pooled model: keywords too sparse to learn alone, learned together. See docs/gcb-auto.md."""
