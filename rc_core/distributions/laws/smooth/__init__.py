"""Laws with a closed-form density and whole tails: reference families, and their tilts."""
