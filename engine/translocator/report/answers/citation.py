"""How to cite translocator, and the paper whose model it solves. CITATION.cff says the same."""

from translocator.version import __version__

AUTHORS = "The translocator contributors"
TITLE = "translocator: exact optimal strategies for Peter Law's model of wildlife translocation"
PAPER_TITLE = "Modelling Sex Ratio and Numbers for Translocation in Meta-Population Management"
PAPER_YEAR = 2007
PAPER_NUMBER = "arXiv:q-bio/0702038"
# The source of the method by which `fit` keeps a table's draws from falling.
DUNSON_AND_NEELON = (
    "Dunson, D. B. and Neelon, B. (2003). Bayesian inference on order-constrained parameters in "
    "generalized linear models. Biometrics 59."
)


def references(version: str = __version__) -> list[str]:
    """Return the reference to this `version` of the software, and then that to Law's paper."""
    return [
        f"{AUTHORS}. {TITLE}. Version {version}.",
        f"Law, P. R. ({PAPER_YEAR}). {PAPER_TITLE}. {PAPER_NUMBER}.",
    ]
