"""The parts of scripts/survey.py: random cases, and the truth to check them against."""
