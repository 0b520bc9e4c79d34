"""The experiments of docs/papers.md, in one module for each paper."""
