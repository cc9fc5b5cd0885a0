"""Methods for budgets and quotas."""
