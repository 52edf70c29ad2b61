"""The works that a methods paragraph may cite, by the words that cite them."""

REFERENCES = {
    "Walters and Essington 2010": "Walters C, Essington T. 2010. Recovery of bioenergetics "
    "parameters from information on growth: overview of an approach based on statistical analysis "
    "of tagging and size-at-age data. The Open Fish Science Journal 3: 52-68.",
    "Taylor and Walters 2010": "Taylor N, Walters C. 2010. Estimation of bioenergetics parameters "
    "for a stunted northern pikeminnow population of south central British Columbia. The Open Fish "
    "Science Journal 3.",
    "van Poorten and Walters 2016": "van Poorten BT, Walters CJ. 2016. Dependence of feeding "
    "rates on body mass when food density is limiting to growth. Canadian Journal of Fisheries and "
    "Aquatic Sciences.",
    "von Bertalanffy 1938": "von Bertalanffy L. 1938. A quantitative theory of organic growth "
    "(inquiries on growth laws. II). Human Biology 10: 181-213.",
    "Fabens 1965": "Fabens AJ. 1965. Properties and fitting of the von Bertalanffy growth curve. "
    "Growth 29: 265-289.",
    "Somers 1988": "Somers IF. 1988. On a seasonally oscillating growth function. Fishbyte 6(1): "
    "8-11.",
    "Pauly et al. 1992": "Pauly D, Soriano-Bartz M, Moreau J, Jarre-Teichmann A. 1992. A new model "
    "accounting for seasonal cessation of growth in fishes. Australian Journal of Marine and "
    "Freshwater Research 43: 1151-1156.",
    "Schnute and Richards 1990": "Schnute JT, Richards LJ. 1990. A unified approach to the "
    "analysis of fish growth, maturity, and survivorship data. Canadian Journal of Fisheries and "
    "Aquatic Sciences 47: 24-40.",
    "Lester et al. 2004": "Lester NP, Shuter BJ, Abrams PA. 2004. Interpreting the von Bertalanffy "
    "model of somatic growth in fishes: the cost of reproduction. Proceedings of the Royal Society "
    "of London B 271: 1625-1631.",
    "Clarke and Johnston 2025": "Clarke and Johnston. 2025. [Data set of metabolic rates.] "
    "doi:10.5285/8d9ffd4a-16c0-4d48-9fc9-02988676ef78.",
    "Deslauriers et al. 2017": "Deslauriers D, Chipps SR, Breck JE, Rice JA, Madenjian CP. 2017. "
    "Fish Bioenergetics 4.0: an R-based modeling application. Fisheries 42: 586-596.",
    "Kish 1965": "Kish L. 1965. Survey Sampling. Wiley, New York.",
    "Mundlak 1978": "Mundlak Y. 1978. On the pooling of time series and cross section data. "
    "Econometrica 46: 69-85.",
    "Hoffman and Gelman 2014": "Hoffman MD, Gelman A. 2014. The No-U-Turn sampler: adaptively "
    "setting path lengths in Hamiltonian Monte Carlo. Journal of Machine Learning Research 15: "
    "1593-1623.",
    "Vehtari et al. 2021": "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner P-C. 2021. "
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence "
    "of MCMC. Bayesian Analysis 16: 667-718.",
    "Phan et al. 2019": "Phan D, Pradhan N, Jankowiak M. 2019. Composable effects for flexible and "
    "accelerated probabilistic programming in NumPyro. arXiv:1912.11554.",
}


def cited_in(text: str) -> list[str]:
    return sorted((work for key, work in REFERENCES.items() if key in text), key=str.lower)
