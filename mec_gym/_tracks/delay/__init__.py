"""The delay track: arrivals, due times and power limits."""
