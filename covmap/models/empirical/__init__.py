"""Models that are fitted to measurements: Okumura, Hata, Lee and their kin."""
