"""The paper's problem."""
