"""Scenarios, played through the real workflows as drills, or through the pure rules as what-ifs."""
