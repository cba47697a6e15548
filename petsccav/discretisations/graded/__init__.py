"""What the graded ring and the triaxial ball share: panels in log r, and how they are refined."""
