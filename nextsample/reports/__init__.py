"""From the store to a report for a customer."""
