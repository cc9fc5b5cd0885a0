"""Rules that each apply wherever they can at once: for ranges, budgets and quotas."""
