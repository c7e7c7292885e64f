"""The method. It knows nothing of configs, files or plots."""
