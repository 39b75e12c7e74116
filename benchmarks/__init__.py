"""Speed beside baselines, and the Monte Carlo studies behind the figures in docs/."""
