"""`sensitivities`, by coupled runs whose steps check their own bias."""
