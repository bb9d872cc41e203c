"""The model of `gcb-pooled`: keywords too sparse to learn alone, learned together. See docs/gcb-auto.md."""
