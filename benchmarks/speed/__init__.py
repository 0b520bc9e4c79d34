"""The measurements of docs/performance.md and docs/methods.md, in one module for each job."""
