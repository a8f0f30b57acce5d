"""From counts to cash: running sums, and the chart of accounts."""
