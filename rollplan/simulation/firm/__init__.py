"""What the firm knows and decides: forecasts, policies, orders and operations."""
