"""Run folder -> tables, claims, figures and the page. Nothing here fits a model."""
