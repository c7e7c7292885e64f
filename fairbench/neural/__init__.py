"""All that needs torch. Import its modules on use, after `require_extra("neural", ...)`."""
