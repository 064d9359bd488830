"""A rotor's aerodynamic noise, how far it carries, and what power it costs to lower it."""
