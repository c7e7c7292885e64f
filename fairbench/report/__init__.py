"""Run folder -> tables, figures and the page. Nothing here fits a model, or knows a method or dataset by name."""
