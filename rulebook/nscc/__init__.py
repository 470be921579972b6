"""NSCC's required deposit under Procedure XV (SR-NSCC-2015-003)."""
