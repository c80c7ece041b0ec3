"""Modified Benjamini-Hochberg (Kwong, Holland & Cheung 2002)."""
