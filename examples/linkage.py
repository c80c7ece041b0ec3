"""Which of 28 pairs of genetic markers are linked? Kulinskaya & Lewin (2009), section 5."""

import fdrkit

tables = fdrkit.datasets.linkage_tables()
tests = fdrkit.fisher_test(tables, alternative="split")
result = fdrkit.fuzzy_test(tests, alpha=0.01)

print("Linkage between 8 markers (the haplotype counts are model-reconstructed).\n")
print(result)
print("\nOrdinary BH rejects none of these pairs. tau is each one's chance of rejection:")
print(result.to_frame().query("0 < tau < 1")[["p", "p_prev", "tau"]].round(6))
