"""Drills with people in them, real and simulated: `backstop play`, and the yearly test."""
