"""Verification, enrolment and identification, and the steps that they share."""
