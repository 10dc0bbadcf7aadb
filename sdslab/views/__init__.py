"""Views draw what studies return: tables, JSON, CSV and pages."""
