"""Load processes, load cases, the critical time and the factored failure probability."""
