"""The heat flow meter: λ = N V h / ΔT, with N from a board of known conductivity."""
