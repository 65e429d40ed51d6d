"""Laws for strength that degrades with each load's intensity."""
