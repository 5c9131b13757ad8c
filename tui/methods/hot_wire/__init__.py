"""The hot wire's page and its planner."""
