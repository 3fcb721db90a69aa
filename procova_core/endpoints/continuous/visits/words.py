"""How a protocol, a report and a page speak of the mixed model."""

from collections.abc import Sequence

from procova_core.core.text import listed
from procova_core.descriptions.document import Code, Paragraph
from procova_core.endpoints.continuous.visits.fit import FEWEST_SPARE
from procova_core.endpoints.interface import ModelWords, SpecifiedModel

_SAS = """proc mixed data=trial method=reml;
  class patient visit;
  model y = visit w*visit SCORE/ noint solution ddfm=kr(firstorder);
  repeated visit / subject=patient type=un;  /* then toeph, then csh */
  estimate 'Effect at the last visit' w*visit LAST / cl;
run;"""
_R = """trial <- transform(trial, visit = factor(visit), patient = factor(patient))
mmrm::mmrm(
  y ~ 0 + visit + visit:w SCORE+ us(visit | patient),  # then toeph, then csh
  data = trial, reml = TRUE,
  method = "Kenward-Roger", vcov = "Kenward-Roger-Linear"
)"""
_REFERENCES = (
    "Ross, Sabbaghi, Zhuang and Bertolini (2024). Enhancing Longitudinal Clinical Trial Efficiency "
    "with Digital Twins and Prognostic Covariate-Adjusted Mixed Models for Repeated Measures "
    "(PROCOVA-MMRM). arXiv:2404.17576.",
    "Kenward and Roger (1997). Small sample inference for fixed effects from restricted maximum "
    "likelihood. Biometrics 53, 983–997.",
    "Lu, Luo and Chen (2008). Sample size estimation for repeated measures analysis in randomized "
    "clinical trials with missing data. The International Journal of Biostatistics 4, article 9.",
)


def _specified(own: SpecifiedModel, names: Sequence[str], has_score: bool) -> SpecifiedModel:
    model = r"y_{ij} = \beta_{0j} + \beta_{1j} w_i TERMS + \varepsilon_{ij}"
    score = ""
    if has_score:
        model = (
            r"y_{ij} - \bar{m} = \beta_{0j} + \beta_{1j} w_i + \beta_{2j} (m_i - \bar{m}) TERMS "
            r"+ \varepsilon_{ij}"
        )
        score = (
            " The score is m. The centre, written as m with a bar, is the mean score of all the "
            "patients analysed, each counted once."
        )
    visits = listed([f'"{name}"' for name in names])
    return own._replace(
        kind="a mixed model for repeated measures (MMRM), on treatment"
        + (" and a prognostic score" if has_score else ", with no score"),
        model=model,
        model_text=f"Here y is the outcome of patient i at visit j, and the visits are {visits}. "
        f"The indicator w is 1 for a treated patient and 0 for a control.{score} Every term has "
        "a coefficient of its own at each visit. A patient's errors ε are jointly normal, with one "
        "covariance in both arms. Below, a β with no visit is the last visit's, and σ² is the "
        "variance there.",
        posterior_text="These are the formulas for one visit, in which the mixed model's results "
        "stand for the data. It gives the last visit's p estimates b, their adjusted covariance Φ, "
        "the variance s², and the effect's degrees of freedom d. XᵀX is then s²Φ⁻¹, Xᵀz is s²Φ⁻¹b, "
        "zᵀz is ds² + bᵀXᵀz, and N is d + p. That is exact where no value is missing, and "
        "otherwise an approximation. The vector μ holds the prior means, and the diagonal matrix K "
        "the values K₀, K₁ and so on. In each component β₁ is Student's t with ν′ degrees of "
        "freedom. Its centre is its entry of μ′, and its squared scale is Q / ν′ times its entry "
        "of K′.",
    )


def with_visits(words: ModelWords, names: Sequence[str], has_score: bool) -> ModelWords:
    fitting = (
        "The model is fitted by restricted maximum likelihood (REML), with an unstructured "
        "covariance. If that does not converge to a positive definite one, the first of these that "
        "does is used: heterogeneous Toeplitz, and then heterogeneous compound symmetry. An "
        f"earlier visit is left out if it has fewer than {FEWEST_SPARE} patients in an arm, or "
        f"fewer than {FEWEST_SPARE} more than its coefficients. The programs below fit it in SAS "
        "and in R, from a row for each patient and visit. In those rows, visit must be a number "
        f"from 1 to {len(names)} in order of time, as names would be sorted by the alphabet. "
        f"{'The score m is centred, and any' if has_score else 'Any'} extra term is crossed with "
        "the visit."
    )
    contrast = "0 " * (len(names) - 1) + "1"
    given = "the arm, the score" if has_score else "the arm"
    return words._replace(
        specified=_specified(words.specified, names, has_score),
        assumption=f"{words.assumption} A mixed model uses the earlier visits. Borrowing through "
        "that model is this planner's own extension of the paper, and is approximate.",
        symbols=f"{words.symbols} With dropout, n, S and the degrees of freedom are the mixed "
        "model's effective ones.",
        effect=f'treated minus control, at the visit "{names[-1]}"',
        time_point=f'It is taken at the visit "{names[-1]}", the last of {len(names)}.',
        frequentist_sizes="for the mixed model, from its information under normal errors",
        procova="PROCOVA-MMRM, a mixed model for repeated measures"
        if has_score
        else "a mixed model for repeated measures, without borrowing",
        procova_rule="The standard error of β₁ has Kenward and Roger's adjustment, for a "
        "covariance that is linear in its parameters, and from the observed information. The "
        "one-sided p-value and the 95% interval come from Student's t, with Satterthwaite's "
        "degrees of freedom.",
        procova_simulation="Power and Type I error are those of the t test in a trial of "
        "completers that has the same information (Lu, Luo and Chen, 2008), less what a small "
        "trial loses in estimating the covariance. With interim looks, and for errors that are not "
        "normal, that trial is simulated.",
        test="MMRM",
        also_reported="The adjusted means and the effect at each visit will be reported too.",
        misfit_note="Simulated with history's residual SD, in trials of completers that have the "
        "same information. The mixed model assumes one variance in both arms.",
        analysed="an outcome at any visit",
        missing="No value is carried forward or imputed in the primary analysis. The mixed model "
        f"is valid if visits are missing at random, given {given} and the visits that were seen. "
        "Two sensitivity analyses impute the last visit from the earlier ones. The first makes the "
        "imputed values worse or better by a penalty for each arm, to find the penalty at which "
        "the decision changes. The second is jump to reference, in which treated patients who "
        "leave do as the controls from then on.",
        further=(
            Paragraph(fitting),
            Code(_SAS.replace("SCORE", "m*visit " if has_score else "").replace("LAST", contrast)),
            Code(_R.replace("SCORE", "+ visit:m " if has_score else "")),
        ),
        references=_REFERENCES,
    )
